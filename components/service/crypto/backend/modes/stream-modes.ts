// CTR, OFB and CFB (NIST SP 800-38A) on a block cipher that a library offers only in ECB.
import { NO_BYTES } from '../../../../common/bytes.js';
import type { CipherStream, StartCipher } from '../driver.js';
import { increment } from '../formats/integer.js';
import { ALG } from '../psa/algorithm.js';

/** `next` gives at least `length` more bytes of key stream. */
export function keyStream(next: (length: number) => Uint8Array, free?: () => void): CipherStream {
  let unused: Uint8Array = NO_BYTES;
  return {
    update(data) {
      const output = Buffer.allocUnsafe(data.length);
      for (let at = 0; at < data.length;) {
        if (unused.length === 0) unused = next(data.length - at);
        const count = Math.min(unused.length, data.length - at);
        for (let i = 0; i < count; i++, at++) output[at] = data[at] ^ unused[i];
        unused = unused.subarray(count);
      }
      return output;
    },
    free() {
      unused.fill(0);
      free?.();
    },
  };
}

/** The last `counterBytes` of the block count; the rest stay as they are. */
export function counterMode(ecb: CipherStream, first: Uint8Array, counterBytes = first.length): CipherStream {
  const counter = Uint8Array.from(first);
  const next = (length: number): Uint8Array => {
    const blocks = Buffer.allocUnsafe(Math.ceil(length / counter.length) * counter.length);
    for (let at = 0; at < blocks.length; at += counter.length) {
      blocks.set(counter, at);
      increment(counter, counter.length - counterBytes);
    }
    return ecb.update(blocks);
  };
  return keyStream(next, () => ecb.free?.());
}

function outputFeedback(ecb: CipherStream, iv: Uint8Array): CipherStream {
  let block: Uint8Array = Uint8Array.from(iv);
  return keyStream(
    () => (block = ecb.update(block)),
    () => ecb.free?.(),
  );
}

function cipherFeedback(ecb: CipherStream, iv: Uint8Array, encrypt: boolean): CipherStream {
  let register: Uint8Array = Uint8Array.from(iv);
  let used = register.length;
  return {
    update(data) {
      const output = Buffer.allocUnsafe(data.length);
      for (let i = 0; i < data.length; i++) {
        if (used === register.length) [register, used] = [ecb.update(register), 0];
        output[i] = data[i] ^ register[used];
        register[used++] = encrypt ? output[i] : data[i];
      }
      return output;
    },
    free() {
      register.fill(0);
      ecb.free?.();
    },
  };
}

export function streamMode(algorithm: number, startEcb: StartCipher): StartCipher {
  return (key, encrypt, iv) => {
    const ecb = startEcb(key, true, NO_BYTES);
    if (algorithm === ALG.CTR) return counterMode(ecb, iv);
    return algorithm === ALG.OFB ? outputFeedback(ecb, iv) : cipherFeedback(ecb, iv, encrypt);
  };
}
