// GCM (NIST SP 800-38D) and ChaCha20-Poly1305 (RFC 8439) from a library's cipher and universal hash,
// where the library has the whole only for another cipher, or only for a message in one piece.
import { equalBytes, NO_BYTES } from '../../../../common/bytes.js';
import type { AeadStream, CipherStream, MacStream, StartAead, StartCipher } from '../driver.js';
import { BlockBuffer, padding16, xor } from './blocks.js';
import { counterMode } from './stream-modes.js';

type StartHash = (key: Uint8Array) => MacStream;

/** Both authenticate: additional data, padding, ciphertext, padding, and a block with the two lengths. */
function encryptThenMac(
  encrypt: boolean,
  cipher: CipherStream,
  mac: MacStream,
  lengthsBlock: (additional: number, text: number) => Uint8Array,
  toTag: (mac: Uint8Array) => Uint8Array,
): AeadStream {
  const input = new BlockBuffer(16);
  const authenticate = (data: Uint8Array): void => mac.update(input.add(data));
  let additional = 0;
  let text = 0;

  function finish(): Uint8Array {
    authenticate(padding16(input.pending.length));
    authenticate(lengthsBlock(additional, text));
    return toTag(mac.finish());
  }

  return {
    updateAdditional(data) {
      additional += data.length;
      authenticate(data);
    },
    update(data) {
      if (text === 0) authenticate(padding16(input.pending.length));
      text += data.length;
      const output = cipher.update(data);
      authenticate(encrypt ? output : data);
      return output;
    },
    finish,
    verify: (tag) => equalBytes(finish(), tag),
    free() {
      cipher.free?.();
      mac.free?.();
    },
  };
}

function gcmLengths(first: number, second: number): Buffer {
  const block = Buffer.alloc(16);
  block.writeBigUInt64BE(8n * BigInt(first), 0);
  block.writeBigUInt64BE(8n * BigInt(second), 8);
  return block;
}

/** J0 of section 7.1. */
function firstCounter(nonce: Uint8Array, startGhash: () => MacStream): Uint8Array {
  if (nonce.length === 12) return Buffer.concat([nonce, Uint8Array.of(0, 0, 0, 1)]);
  const ghash = startGhash();
  ghash.update(Buffer.concat([nonce, padding16(nonce.length), gcmLengths(0, nonce.length)]));
  return ghash.finish();
}

export function gcm(startEcb: StartCipher, startGhash: StartHash): StartAead {
  return (key, { encrypt, nonce, tagLength }) => {
    const ecb = startEcb(key, true, NO_BYTES);
    const subkey = ecb.update(Buffer.alloc(16));
    const counter = counterMode(
      ecb,
      firstCounter(nonce, () => startGhash(subkey)),
      4,
    );
    const ghash = startGhash(subkey);
    subkey.fill(0);
    const tagMask = counter.update(Buffer.alloc(16));
    return encryptThenMac(encrypt, counter, ghash, gcmLengths, (mac) =>
      xor(mac.subarray(0, tagLength), tagMask),
    );
  };
}

function poly1305Lengths(additional: number, text: number): Buffer {
  const block = Buffer.alloc(16);
  block.writeBigUInt64LE(BigInt(additional), 0);
  block.writeBigUInt64LE(BigInt(text), 8);
  return block;
}

export function chacha20Poly1305(startChacha20: StartCipher, startPoly1305: StartHash): StartAead {
  return (key, { encrypt, nonce }) => {
    const cipher = startChacha20(key, true, Buffer.concat([Buffer.alloc(4), nonce]));
    const firstBlock = cipher.update(Buffer.alloc(64));
    const poly1305 = startPoly1305(firstBlock.subarray(0, 32));
    firstBlock.fill(0);
    return encryptThenMac(encrypt, cipher, poly1305, poly1305Lengths, (mac) => mac);
  };
}
