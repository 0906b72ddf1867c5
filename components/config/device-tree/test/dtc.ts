import { execFileSync } from 'node:child_process';

/** Compiles source text with dtc. */
export function dtc(source, { cwd, flags = [] } = {}) {
  return execFileSync('dtc', ['-q', '-I', 'dts', '-O', 'dtb', ...flags, '-'], {
    input: source,
    cwd,
    stdio: 'pipe',
  });
}
