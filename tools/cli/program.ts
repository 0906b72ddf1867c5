import fs from 'node:fs';
import { Command } from 'commander';
import { withExamples } from './kit/usage.js';

const COMMANDS = new URL('commands/', import.meta.url);

function version(): string {
  const packageFile = new URL('../../../package.json', import.meta.url);
  return (JSON.parse(fs.readFileSync(packageFile, 'utf8')) as { version: string }).version;
}

/** Each file in commands/ adds the noun that it is named after. Only the one in use is loaded. */
export async function createProgram(noun?: string): Promise<Command> {
  const program = new Command('trustwire')
    .description(
      'PSA trusted services: crypto, secure storage, block storage, attestation and firmware update.',
    )
    .version(version())
    .enablePositionalOptions()
    .exitOverride();
  withExamples(program, 'demo', 'serve manifest.json', 'key generate --help');
  const files = fs.readdirSync(COMMANDS).filter((file) => file.endsWith('.js'));
  for (const file of files.includes(`${noun}.js`) ? [`${noun}.js`] : files) {
    const module = (await import(new URL(file, COMMANDS).href)) as { default: (program: Command) => void };
    module.default(program);
  }
  return program;
}
