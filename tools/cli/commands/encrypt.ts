import type { Command } from 'commander';
import { encryptFile } from '../../../components/service/crypto/client/encrypted-file.js';
import { keyOption, outOption } from '../crypto/options.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { openInput } from '../kit/input.js';
import { writeOutput } from '../kit/output.js';
import { withProgress } from '../kit/progress.js';
import { UsageError, withExamples } from '../kit/usage.js';

async function encrypt(
  file: string,
  options: ConnectionOptions & { key: number; out: string },
): Promise<void> {
  if (options.out === '-' && process.stdout.isTTY) {
    throw new UsageError('Encrypted data is no use on a terminal; give --out FILE.');
  }
  const plaintext = withProgress('Encrypting', await openInput(file));
  const ciphertext = await withSession(options, ({ crypto }) => encryptFile(crypto, options.key, plaintext));
  await writeOutput(options.out, ciphertext);
}

export default (program: Command): void => {
  const command = program
    .command('encrypt')
    .description('encrypt and authenticate a file of any size, with an AEAD or RSA-OAEP key')
    .argument('<file>', 'what to encrypt, or - for standard input')
    .addOption(keyOption().makeOptionMandatory())
    .addOption(outOption())
    .action(encrypt);
  withExamples(addConnectionOptions(command), 'encrypt backup.tar --key 2 --out backup.tar.enc');
};
