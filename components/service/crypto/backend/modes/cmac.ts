// CMAC (NIST SP 800-38B) on a library's CBC.
import type { StartCipher, StartMac } from '../driver.js';
import { blockLength } from '../psa/key-type.js';
import { BlockBuffer, xor } from './blocks.js';

/** Section 6.1: multiplies by x, in place. */
function double(block: Uint8Array): void {
  const reduction = (block.length === 16 ? 0x87 : 0x1b) & -(block[0] >> 7);
  for (let i = 0; i < block.length - 1; i++) block[i] = (block[i] << 1) | (block[i + 1] >> 7);
  block[block.length - 1] = (block[block.length - 1] << 1) ^ reduction;
}

export function cmac(startCbc: StartCipher): StartMac {
  return (key) => {
    const zeros = Buffer.alloc(blockLength(key.type));
    const first = startCbc(key, true, zeros);
    const subkey = first.update(zeros);
    first.free?.();
    const chain = startCbc(key, true, zeros);
    const input = new BlockBuffer(zeros.length, 1);
    return {
      update: (data) => void chain.update(input.add(data)),
      finish() {
        const last = Buffer.alloc(zeros.length);
        last.set(input.pending);
        double(subkey);
        if (input.pending.length < last.length) {
          last[input.pending.length] = 0x80;
          double(subkey);
        }
        const masked = xor(last, subkey);
        const mac = chain.update(masked);
        masked.fill(0);
        return mac;
      },
      free() {
        subkey.fill(0);
        input.clear();
        chain.free?.();
      },
    };
  };
}
