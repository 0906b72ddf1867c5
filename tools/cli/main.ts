#!/usr/bin/env node
import { CommanderError } from 'commander';
import { codeOf, messageOf, TrustwireError } from '../../components/common/error.js';
import { atExit, flushed } from './kit/at-exit.js';
import { printNotice } from './kit/output.js';
import { UsageError } from './kit/usage.js';
import { createProgram } from './program.js';

const FAILED = 1;
const WRONG_USAGE = 2;

function report(error: unknown): void {
  if (error instanceof CommanderError) {
    // Commander has printed its own message or help.
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
    return;
  }
  process.exitCode = error instanceof UsageError ? WRONG_USAGE : FAILED;
  // A reader such as `head` has had all it wants.
  if ([error, (error as Error | undefined)?.cause].some((cause) => codeOf(cause) === 'EPIPE')) return;
  const code = error instanceof TrustwireError && error.code !== 'INVALID_MANIFEST' ? ` [${error.code}]` : '';
  printNotice(`${messageOf(error).replace(/^/gm, 'error: ')}${code}`);
}

process.stdout.on('error', (error) => codeOf(error) === 'EPIPE' || report(error));
process.stderr.on('error', () => undefined);
process.on('uncaughtException', (error) => {
  report(error);
  process.exit();
});

await (await createProgram(process.argv[2])).parseAsync().catch(report);
await atExit.run().catch(report);
await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
process.exit();
