import type { Command } from 'commander';
import { codeOf } from '../../../components/common/error.js';
import { algorithmOption, keyOption } from '../crypto/options.js';
import {
  openSigned,
  readShortBinary,
  type SigningOptions,
  verifyFile,
  withPublicKey,
} from '../crypto/signatures.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { JSON_OPTION, type JsonOption, printResult } from '../kit/output.js';
import { UsageError, withExamples } from '../kit/usage.js';

interface Options extends ConnectionOptions, JsonOption, SigningOptions {
  readonly key?: number;
  readonly publicKey?: string;
  readonly signature: string;
}

async function verify(file: string, options: Options): Promise<void> {
  const key = options.key ?? options.publicKey;
  if (key === undefined) throw new UsageError('Name the key with --key ID or --public-key FILE.');
  if ([file, options.signature, key].filter((name) => name === '-').length > 1) {
    throw new UsageError('Only one file can come from standard input.');
  }
  const signature = await readShortBinary(options.signature);
  const input = await openSigned('Verifying', file, options);
  try {
    await withSession(options, ({ crypto }) => {
      const check = (id: number): Promise<void> => verifyFile(crypto, id, input, signature, options);
      return typeof key === 'number' ? check(key) : withPublicKey(crypto, key, options, check);
    });
  } catch (error) {
    if (codeOf(error) === 'INVALID_SIGNATURE') printResult(options, { valid: false }, '');
    throw error;
  }
  printResult(options, { valid: true }, 'The signature is valid.');
}

export default (program: Command): void => {
  const command = program
    .command('verify')
    .description("check a file's signature or MAC; exits with 1 if it is wrong")
    .argument('<file>', 'what was signed, or - for standard input')
    .requiredOption('-s, --signature <file>', 'as bytes or hexadecimal; ECDSA as DER or as r and s')
    .addOption(keyOption().conflicts('publicKey'))
    .option('--public-key <file>', 'a public key or certificate, as PEM or DER, in place of --key')
    .addOption(algorithmOption("one that the key permits (default: the key's own)"))
    .option('--digest', 'the file holds the digest of the message, as bytes or hexadecimal')
    .option(...JSON_OPTION)
    .action(verify);
  withExamples(
    addConnectionOptions(command),
    'verify firmware.bin --signature firmware.sig --key 1',
    'verify firmware.bin --signature firmware.sig --public-key signer.pub.pem',
  );
};
