// CCM (NIST SP 800-38C) on a library's CTR and CBC. Libraries take a CCM message only in one piece.
import { equalBytes } from '../../../../common/bytes.js';
import type { StartAead, StartCipher } from '../driver.js';
import { fromBigInt } from '../formats/integer.js';
import { BlockBuffer, padding16, xor } from './blocks.js';

/** The bytes of a block that the flags and the nonce leave for a length or a counter. */
const lengthBytes = (nonceLength: number): number => 15 - nonceLength;

export function ccmTextLimit(nonceLength: number): number {
  return 2 ** (8 * lengthBytes(nonceLength)) - 1;
}

/** Appendix A.2.1 and A.3. */
export function ccmBlock(nonce: Uint8Array, number: number, flags = 0): Buffer {
  const width = lengthBytes(nonce.length);
  return Buffer.concat([Uint8Array.of(flags | (width - 1)), nonce, fromBigInt(BigInt(number), width)]);
}

/** Appendix A.2.2, for lengths below 2^32. */
function encodeAdditionalLength(length: number): Buffer {
  if (length === 0) return Buffer.alloc(0);
  return length < 0xff00 ? fromBigInt(BigInt(length), 2) : fromBigInt((0xfffen << 32n) | BigInt(length), 6);
}

export function ccm(startCtr: StartCipher, startCbc: StartCipher): StartAead {
  return (key, { encrypt, nonce, tagLength, lengths }) => {
    if (!lengths) throw new Error('CCM needs its lengths in advance.');
    const counter = startCtr(key, true, ccmBlock(nonce, 0));
    const tagMask = counter.update(Buffer.alloc(16));
    const chain = startCbc(key, true, Buffer.alloc(16));
    const input = new BlockBuffer(16);
    const mac = Buffer.alloc(16);
    let isInText = false;

    function authenticate(data: Uint8Array): void {
      const blocks = input.add(data);
      if (blocks.length > 0) mac.set(chain.update(blocks).subarray(-16));
    }
    function finish(): Uint8Array {
      authenticate(padding16(input.pending.length));
      return xor(mac.subarray(0, tagLength), tagMask);
    }

    authenticate(ccmBlock(nonce, lengths.text, (lengths.additional > 0 ? 0x40 : 0) | ((tagLength - 2) << 2)));
    authenticate(encodeAdditionalLength(lengths.additional));
    return {
      updateAdditional: authenticate,
      update(data) {
        if (!isInText) authenticate(padding16(input.pending.length));
        isInText = true;
        const output = counter.update(data);
        authenticate(encrypt ? data : output);
        return output;
      },
      finish,
      verify: (tag) => equalBytes(finish(), tag),
      free() {
        input.clear();
        counter.free?.();
        chain.free?.();
      },
    };
  };
}
