import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { runDemo } from '../../demo/demo.js';
import { readInput } from '../kit/input.js';
import { printLine } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';

const README = fileURLToPath(new URL('../../../../README.md', import.meta.url));
const MAX_FILE_BYTES = 512 * 1024 * 1024;

async function demo(file = README): Promise<void> {
  const contents = await readInput(file, MAX_FILE_BYTES);
  const directory = await fs.mkdtemp(path.join(os.tmpdir(), 'trustwire-demo-'));
  let steps = 0;
  try {
    await runDemo(file, contents, directory, (step) => printLine(`${++steps}. ${step}`));
  } finally {
    await fs.rm(directory, { recursive: true, force: true });
  }
}

export default (program: Command): void => {
  const command = program
    .command('demo')
    .description('sign and store a file in a throwaway deployment, restart it, and verify everything')
    .argument('[file]', 'the file to sign, or - for standard input (default: the README)')
    .action(demo);
  withExamples(command, 'demo', 'demo firmware.bin');
};
