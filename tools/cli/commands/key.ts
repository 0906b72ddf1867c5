import { type Command, Option } from 'commander';
import { isAsymmetric, type KeySpec } from '../../../components/service/crypto/backend/psa/key-type.js';
import { parseKeyType } from '../../../components/service/crypto/backend/psa/names.js';
import { USAGE_NAMES } from '../../../components/service/crypto/key-store/usage-names.js';
import { writeBinary } from '../crypto/binary-output.js';
import { type KeyFileOptions, readKey, readPassphrase } from '../crypto/key-files.js';
import { printCapabilities, printKey, printKeys } from '../crypto/key-reports.js';
import { createUnder, type NewKeyOptions, typeForAlgorithm, withPolicy } from '../crypto/new-key.js';
import {
  algorithmOption,
  asArgument,
  outOption,
  parseKeyId,
  parseNewKeyId,
  parseUsage,
} from '../crypto/options.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { JSON_OPTION, type JsonOption, writeOutput } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';

type Options = ConnectionOptions & JsonOption;

interface ExportOptions extends ConnectionOptions {
  readonly out: string;
  readonly format?: 'pem' | 'der' | 'raw';
  readonly passphraseFile?: string;
}

function generate(options: Options & NewKeyOptions & { type?: KeySpec }): Promise<void> {
  return withSession(options, async ({ crypto }) => {
    const key = await withPolicy(
      crypto,
      options.type ?? (await typeForAlgorithm(crypto, options.algorithm)),
      options,
    );
    const id = await createUnder(crypto, options.id, (id) => crypto.generateKey({ ...key, id }));
    printKey(options, await crypto.keyInfo(id));
  });
}

async function importKey(file: string, options: Options & NewKeyOptions & KeyFileOptions): Promise<void> {
  const { data, ...type } = await readKey(file, options);
  await withSession(options, async ({ crypto }) => {
    const key = await withPolicy(crypto, type, options);
    const id = await createUnder(crypto, options.id, (id) => crypto.importKey({ ...key, id }, data));
    printKey(options, await crypto.keyInfo(id));
  });
}

function copy(source: number, options: Options & NewKeyOptions): Promise<void> {
  return withSession(options, async ({ crypto }) => {
    const { algorithm, usage } = { ...(await crypto.keyInfo(source)), ...options };
    const id = await createUnder(crypto, options.id, (id) =>
      crypto.copyKey(source, { algorithm, usage, id }),
    );
    printKey(options, await crypto.keyInfo(id));
  });
}

async function exportKey(
  call: 'exportKey' | 'exportPublicKey',
  id: number,
  options: ExportOptions,
): Promise<void> {
  const passphrase = await readPassphrase(options.passphraseFile);
  const contents = await withSession(options, async ({ crypto }) => {
    const format = options.format ?? (isAsymmetric((await crypto.keyInfo(id)).type.type) ? 'pem' : 'raw');
    return crypto[call](id, { format, passphrase });
  });
  const file = call === 'exportKey' ? { mode: 0o600 } : {};
  await (typeof contents === 'string'
    ? writeOutput(options.out, contents, file)
    : writeBinary(options.out, contents, file));
}

function addPolicyOptions(command: Command, defaults: string): Command {
  return command
    .option('--id <id>', 'the id of the new key (default: the lowest that is free)', parseNewKeyId)
    .addOption(algorithmOption(`what the key permits, such as ecdsa-sha256 or gcm (default: ${defaults})`))
    .option('-u, --usage <list>', `some of ${USAGE_NAMES.join(', ')} (default: ${defaults})`, parseUsage)
    .option(...JSON_OPTION);
}

function addNewKeyOptions(command: Command, aboutType: string): Command {
  command.option('-t, --type <type>', aboutType, asArgument(parseKeyType));
  return addPolicyOptions(command, 'what suits the key').option('--exportable', 'add the usage export');
}

function addExportOptions(command: Command): Command {
  const format = new Option(
    '--format <format>',
    'PKCS#8 or SPKI, or as PSA has it (default: pem; raw if symmetric)',
  );
  return command
    .argument('<id>', 'the key', parseKeyId)
    .addOption(outOption())
    .addOption(format.choices(['pem', 'der', 'raw']));
}

export default (program: Command): void => {
  const key = program.command('key').description('make, list, import, export and destroy keys');
  withExamples(key, 'key generate --id 1 --type secp256r1', 'key list');
  const verb = (name: string, description: string, ...examples: string[]): Command =>
    withExamples(
      key.command(name).description(description),
      ...examples.map((rest) => `key ${name} ${rest}`.trim()),
    );

  addNewKeyOptions(
    verb(
      'generate',
      'make a persistent key',
      '--id 1 --type secp256r1',
      '--type rsa-3072 --algorithm rsa-pss-sha256',
    ),
    'such as secp256r1, ed25519, rsa-3072, aes-256 or hmac (default: secp256r1, or what suits the algorithm)',
  ).action(generate);

  addNewKeyOptions(
    verb('import', 'bring in a key from a file', 'signer.pem --id 2', 'secret.bin --type aes'),
    'needed for bare key material, such as aes or hmac',
  )
    .argument('<file>', 'PKCS#8, SPKI, PKCS#1, SEC 1 or a certificate, as PEM or DER; - for standard input')
    .option('--hex', 'the file is hexadecimal text')
    .option('--passphrase-file <file>', 'its first line opens an encrypted key')
    .action(importKey);

  addPolicyOptions(
    verb('copy', 'copy a key that has the usage copy', '1 --id 2 --usage verify'),
    "the source's",
  )
    .argument('<id>', 'the source', parseKeyId)
    .action(copy);

  verb('list', 'list your keys', '--json')
    .option('--built-in', "list the platform's built-in keys too")
    .option(...JSON_OPTION)
    .action((options: Options & { builtIn?: boolean }) =>
      withSession(options, async ({ crypto }) =>
        printKeys(options, await crypto.listKeys({ builtIn: options.builtIn })),
      ),
    );

  verb('info', "show a key's type and policy", '1')
    .argument('<id>', 'the key', parseKeyId)
    .option(...JSON_OPTION)
    .action((id: number, options: Options) =>
      withSession(options, async ({ crypto }) => printKey(options, await crypto.keyInfo(id))),
    );

  addExportOptions(verb('export', 'write out a key that has the usage export', '1 --out signer.pem'))
    .option('--passphrase-file <file>', 'encrypt a private key with the first line of this file')
    .action((id: number, options: ExportOptions) => exportKey('exportKey', id, options));

  addExportOptions(verb('export-public', "write out a key's public part", '1 --out signer.pub.pem')).action(
    (id: number, options: ExportOptions) => exportKey('exportPublicKey', id, options),
  );

  verb('destroy', 'destroy a key for good', '1')
    .argument('<id>', 'the key', parseKeyId)
    .action((id: number, options: Options) => withSession(options, ({ crypto }) => crypto.destroyKey(id)));

  verb('algorithms', 'list the algorithms that the service supports, and the driver of each', 'ecdsa-sha256')
    .argument('[text]', 'only those whose name contains this')
    .option(...JSON_OPTION)
    .action((text: string | undefined, options: Options) =>
      withSession(options, async ({ crypto }) =>
        printCapabilities(options, await crypto.capabilities(), text),
      ),
    );

  key.commands.forEach(addConnectionOptions);
};
