import type { Input } from './input.js';

const BAR_WIDTH = 30;
const QUIET_MS = 300;
const REDRAW_MS = 100;

export interface Progress {
  /** Without a total, only the count is shown. */
  readonly update: (done: number, total?: number) => void;
  readonly finish: () => void;
}

/** A bar on standard error. It shows only on a terminal, and only once the work has taken a while. */
export function progressBar(label: string): Progress {
  let nextDraw = process.stderr.isTTY ? Date.now() + QUIET_MS : Infinity;
  let isDrawn = false;
  return {
    update(done, total) {
      if (Date.now() < nextDraw) return;
      nextDraw = Date.now() + REDRAW_MS;
      isDrawn = true;
      const share = total ? Math.min(done / total, 1) : 0;
      const bar = `[${'#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH)}] ${Math.floor(share * 100)}%`;
      process.stderr.write(`\r${label} ${total ? bar : done.toLocaleString('en')}\x1b[K`);
    },
    finish() {
      if (isDrawn) process.stderr.write('\r\x1b[K');
      isDrawn = false;
    },
  };
}

/** The chunks of `input`, with a bar that follows them. */
export async function* withProgress(label: string, { size, chunks }: Input): AsyncIterable<Buffer> {
  const progress = progressBar(label);
  let done = 0;
  try {
    for await (const chunk of chunks) {
      yield chunk;
      progress.update((done += chunk.length), size);
    }
  } finally {
    progress.finish();
  }
}
