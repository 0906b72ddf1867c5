// Ciphers that take input of any length, on streams that take whole blocks.
import { NO_BYTES } from '../../../../common/bytes.js';
import { TrustwireError } from '../../../../common/error.js';
import type { CipherStream } from '../driver.js';
import { invalidArgument } from '../refusal.js';
import { BlockBuffer } from './blocks.js';

export interface MessageCipher {
  update(data: Uint8Array): Uint8Array;
  finish(): Uint8Array;
  free(): void;
}

/** `limit` is as much as the block counter can cover. */
export function streaming(stream: CipherStream, limit = Infinity): MessageCipher {
  let room = limit;
  return {
    update(data) {
      if ((room -= data.length) < 0)
        throw invalidArgument(`With this IV, a message has at most ${limit} bytes.`);
      return stream.update(data);
    },
    finish: () => NO_BYTES,
    free: () => stream.free?.(),
  };
}

export function blockwise(
  stream: CipherStream,
  input: BlockBuffer,
  finish: (rest: Buffer) => Uint8Array,
): MessageCipher {
  return {
    update(data) {
      const blocks = input.add(data);
      return blocks.length === 0 ? NO_BYTES : stream.update(blocks);
    },
    finish: () => finish(input.pending),
    free() {
      input.clear();
      stream.free?.();
    },
  };
}

function notWholeBlocks(blockLength: number): TrustwireError {
  return invalidArgument(`This mode needs input in whole blocks of ${blockLength} bytes.`);
}

export function unpadded(stream: CipherStream, blockLength: number): MessageCipher {
  return blockwise(stream, new BlockBuffer(blockLength), (rest) => {
    if (rest.length > 0) throw notWholeBlocks(blockLength);
    return NO_BYTES;
  });
}

/** Looks at every byte, whatever their values, so that its time does not tell where padding is wrong. */
function removePkcs7(block: Uint8Array): Uint8Array {
  const count = block[block.length - 1];
  let wrong = ((count - 1) | (block.length - count)) >> 31;
  for (let i = 0; i < block.length; i++) wrong |= (block[i] ^ count) & ((block.length - 1 - i - count) >> 31);
  if (wrong !== 0)
    throw new TrustwireError('INVALID_PADDING', 'The padding is wrong: check the key and the IV.');
  return block.subarray(0, block.length - count);
}

export function pkcs7(stream: CipherStream, blockLength: number, encrypt: boolean): MessageCipher {
  return blockwise(stream, new BlockBuffer(blockLength, encrypt ? 0 : 1), (rest) => {
    const count = blockLength - rest.length;
    if (encrypt) return stream.update(Buffer.concat([rest, Buffer.alloc(count, count)]));
    if (count !== 0) throw notWholeBlocks(blockLength);
    return removePkcs7(stream.update(rest));
  });
}
