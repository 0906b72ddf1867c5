import { randomBytes } from 'node:crypto';
import { open, unlink } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { fileError } from '../../../components/common/error.js';
import type { Chunks } from '../../../components/service/crypto/client/chunk-reader.js';

/**
 * Yields nothing until `decode` has accepted all of `input`, for output that cannot be taken back. Meanwhile
 * the input, and never what it decodes to, waits in a temporary file that has no name.
 */
export async function* checkedFirst(input: Chunks, decode: (input: Chunks) => Chunks): Chunks {
  const file = path.join(os.tmpdir(), `trustwire-${randomBytes(8).toString('hex')}`);
  const explain = (error: unknown): never => {
    throw fileError(`keep the input in ${os.tmpdir()} while it is checked`, error);
  };
  const spool = await open(file, 'wx+', 0o600).catch(explain);
  async function* spooled(): Chunks {
    for await (const chunk of input) {
      await spool.appendFile(chunk).catch(explain);
      yield chunk;
    }
  }
  try {
    await unlink(file);
    for await (const chunk of decode(spooled())) chunk.fill(0);
    yield* decode(spool.createReadStream({ start: 0, autoClose: false }));
  } finally {
    await spool.close();
  }
}
