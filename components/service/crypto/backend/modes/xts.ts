// XTS (IEEE 1619) on a library's ECB. Libraries take a data unit only in one piece, and only for AES.
import { NO_BYTES } from '../../../../common/bytes.js';
import type { StartCipher } from '../driver.js';
import { type DriverKey, Key } from '../key.js';
import { invalidArgument } from '../refusal.js';
import { BlockBuffer, xor } from './blocks.js';
import { blockwise, type MessageCipher } from './message-cipher.js';

/** Section 5.2: multiplies by α, in place. */
function advance(tweak: Uint8Array): void {
  const reduction = 0x87 & -(tweak[15] >> 7);
  for (let i = 15; i > 0; i--) tweak[i] = (tweak[i] << 1) | (tweak[i - 1] >> 7);
  tweak[0] = (tweak[0] << 1) ^ reduction;
}

export function xts(startEcb: StartCipher, key: DriverKey, encrypt: boolean, iv: Uint8Array): MessageCipher {
  const half = key.data.length / 2;
  const [dataKey, tweakKey] = [0, half].map(
    (start) => new Key({ type: key.type, bits: 8 * half }, key.data.subarray(start, start + half)),
  );
  const tweakCipher = startEcb(tweakKey, true, NO_BYTES);
  const tweak = tweakCipher.update(iv);
  tweakCipher.free?.();
  tweakKey.release();
  const ecb = startEcb(dataKey, encrypt, NO_BYTES);

  function nextTweaks(length: number): Buffer {
    const tweaks = Buffer.allocUnsafe(length);
    for (let at = 0; at < length; at += 16) {
      tweaks.set(tweak, at);
      advance(tweak);
    }
    return tweaks;
  }
  const crypt = (blocks: Uint8Array, tweaks: Uint8Array = nextTweaks(blocks.length)): Buffer =>
    xor(ecb.update(xor(blocks, tweaks)), tweaks);

  /** Ciphertext stealing, sections 5.3.2 and 5.4.2. */
  function finish(rest: Buffer): Uint8Array {
    if (rest.length < 16) throw invalidArgument('XTS needs at least 16 bytes of input.');
    if (rest.length === 16) return crypt(rest);
    const tweaks = [nextTweaks(16), nextTweaks(16)];
    if (!encrypt) tweaks.reverse();
    const stolen = crypt(rest.subarray(0, 16), tweaks[0]);
    const tail = rest.subarray(16);
    const last = crypt(Buffer.concat([tail, stolen.subarray(tail.length)]), tweaks[1]);
    return Buffer.concat([last, stolen.subarray(0, tail.length)]);
  }

  function free(): void {
    tweak.fill(0);
    ecb.free?.();
    dataKey.release();
  }
  return blockwise({ update: (blocks) => crypt(blocks), free }, new BlockBuffer(16, 16), finish);
}
