import fs from 'node:fs';
import type { Command } from 'commander';
import {
  decryptChunks,
  readHeader,
  unlock,
} from '../../../components/service/crypto/client/encrypted-file.js';
import { checkedFirst } from '../crypto/checked-first.js';
import { keyOption, outOption } from '../crypto/options.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { openInput } from '../kit/input.js';
import { writeOutput } from '../kit/output.js';
import { withProgress } from '../kit/progress.js';
import { withExamples } from '../kit/usage.js';

/** A file appears whole or not at all. What has gone into a pipe or a device stays there. */
function canBeTakenBack(out: string): boolean {
  return out !== '-' && (!fs.existsSync(out) || fs.statSync(out).isFile());
}

async function decrypt(
  file: string,
  options: ConnectionOptions & { key: number; out: string },
): Promise<void> {
  const encrypted = await readHeader(withProgress('Decrypting', await openInput(file)));
  const secret = await withSession(options, ({ crypto }) => unlock(crypto, options.key, encrypted));
  const plaintext = canBeTakenBack(options.out)
    ? decryptChunks(secret, encrypted.body)
    : checkedFirst(encrypted.body, (body) => decryptChunks(secret, body));
  await writeOutput(options.out, plaintext, { mode: 0o600 });
}

export default (program: Command): void => {
  const command = program
    .command('decrypt')
    .description('decrypt what "encrypt" wrote; writes nothing unless all of it is authentic')
    .argument('<file>', 'what to decrypt, or - for standard input')
    .addOption(keyOption().makeOptionMandatory())
    .addOption(outOption())
    .action(decrypt);
  withExamples(addConnectionOptions(command), 'decrypt backup.tar.enc --key 2 --out backup.tar');
};
