import type { Command } from 'commander';
import { toHex } from '../../../components/common/bytes.js';
import { Alg } from '../../../components/service/crypto/backend/psa/builders.js';
import { HASH_NAMES } from '../../../components/service/crypto/backend/psa/hashes.js';
import { algorithmName } from '../../../components/service/crypto/backend/psa/names.js';
import { openMessage } from '../crypto/open-message.js';
import { algorithmOption } from '../crypto/options.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { JSON_OPTION, type JsonOption, printResult } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';

/** As sha256sum writes it, so that a name cannot pass for a line of its own. */
function checksumLine(digest: string, file: string): string {
  const escaped = file.replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
  return `${escaped === file ? '' : '\\'}${digest}  ${escaped}`;
}

async function hash(
  files: string[],
  options: ConnectionOptions & JsonOption & { algorithm: number },
): Promise<void> {
  const piped = files.includes('-') ? await openMessage('Hashing', '-') : undefined;
  await withSession(options, async ({ crypto }) => {
    const results = [];
    for (const file of files) {
      const digest = await crypto.hash(
        options.algorithm,
        file === '-' && piped ? piped : await openMessage('Hashing', file),
      );
      results.push({ file, algorithm: algorithmName(options.algorithm), digest: toHex(digest) });
    }
    printResult(options, results, results.map(({ digest, file }) => checksumLine(digest, file)).join('\n'));
  });
}

export default (program: Command): void => {
  const command = program
    .command('hash')
    .description('print the digests of files, as sha256sum does')
    .argument('[files...]', 'what to hash, or - for standard input', ['-'])
    .addOption(algorithmOption(HASH_NAMES.join(', ')).default(Alg.hash('sha256'), 'sha256'))
    .option(...JSON_OPTION)
    .action(hash);
  withExamples(addConnectionOptions(command), 'hash firmware.bin', 'hash --algorithm sha3-256 firmware.bin');
};
