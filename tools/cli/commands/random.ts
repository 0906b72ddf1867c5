import { type Command, Option } from 'commander';
import { asBuffer } from '../../../components/common/bytes.js';
import type { Crypto } from '../../../components/service/crypto/client/crypto.js';
import { PIECE } from '../../../components/service/crypto/client/input.js';
import { outOption } from '../crypto/options.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { JSON_OPTION, type JsonOption, writeOutput } from '../kit/output.js';
import { withProgress } from '../kit/progress.js';
import { parseInteger, UsageError, withExamples } from '../kit/usage.js';

interface Options extends ConnectionOptions, JsonOption {
  readonly out: string;
  readonly format?: 'hex' | 'base64' | 'raw';
}

// Whole groups of three bytes, so that the base64 of the pieces can be joined.
const STEP = PIECE - (PIECE % 3);

async function* randomChunks(crypto: Crypto, length: number): AsyncIterable<Buffer> {
  for (let left = length; left > 0; left -= STEP) yield asBuffer(await crypto.random(Math.min(left, STEP)));
}

async function* asText(
  chunks: AsyncIterable<Buffer>,
  format: 'hex' | 'base64',
  json = false,
): AsyncIterable<Buffer> {
  if (json) yield Buffer.from('{ "bytes": "');
  for await (const chunk of chunks) yield Buffer.from(chunk.toString(format));
  yield Buffer.from(json ? '" }\n' : '\n');
}

function random(size: number, options: Options): Promise<void> {
  const { out, json, format = out === '-' || json ? 'hex' : 'raw' } = options;
  if (json && format === 'raw') throw new UsageError('JSON cannot hold raw bytes; choose hex or base64.');
  return withSession(options, ({ crypto }) => {
    const chunks = withProgress('Generating', { size, chunks: randomChunks(crypto, size) });
    return writeOutput(out, format === 'raw' ? chunks : asText(chunks, format, json), { mode: 0o600 });
  });
}

export default (program: Command): void => {
  const format = new Option('--format <format>', '(default: raw into a file, else hex)');
  const command = program
    .command('random')
    .description('give random bytes')
    .argument('<bytes>', 'how many', parseInteger)
    .addOption(outOption())
    .addOption(format.choices(['hex', 'base64', 'raw']))
    .option(...JSON_OPTION)
    .action(random);
  withExamples(addConnectionOptions(command), 'random 16', 'random 32 --out root.key');
};
