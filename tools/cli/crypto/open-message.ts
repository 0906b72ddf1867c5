import { ChunkReader } from '../../../components/service/crypto/client/chunk-reader.js';
import type { Message } from '../../../components/service/crypto/client/input.js';
import { openInput } from '../kit/input.js';
import { withProgress } from '../kit/progress.js';

const READ_AHEAD = 1 << 20;

/** A short file whole, so that it takes one call; a long one as a stream. */
export async function openMessage(label: string, file: string): Promise<Message> {
  const reader = new ChunkReader(withProgress(label, await openInput(file)));
  const head = await reader.read(READ_AHEAD);
  async function* all(): AsyncIterable<Uint8Array> {
    yield head;
    yield* reader.rest();
  }
  return head.length < READ_AHEAD ? head : all();
}
