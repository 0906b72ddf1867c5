import fs from 'node:fs';
import { Cleanups } from '../../../components/common/cleanups.js';

/** Runs after the command has printed its result. */
export const atExit = new Cleanups();

export function flushed(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => stream.write('', resolve));
}

/** Shows the program that reads our output its end, while this one lives on. */
export async function closeStandardOutput(): Promise<void> {
  if (process.stdout.isTTY) return;
  await flushed(process.stdout);
  fs.closeSync(1);
  // The lowest free number is taken at once, so that no other file can become standard output.
  fs.openSync('/dev/null', 'w');
}
