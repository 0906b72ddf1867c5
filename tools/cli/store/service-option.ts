import { Option } from 'commander';

const SHORT_NAMES = new Map([
  ['its', 'internal-trusted-storage'],
  ['ps', 'protected-storage'],
]);

export function serviceOption(byDefault: string): Option {
  return new Option(
    '--service <name>',
    `its, ps, or the name of a service (default: ${byDefault})`,
  ).argParser((name) => SHORT_NAMES.get(name.toLowerCase()) ?? name);
}
