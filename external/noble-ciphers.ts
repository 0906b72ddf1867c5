import { hchacha } from '@noble/ciphers/chacha.js';

export { poly1305 } from '@noble/ciphers/_poly1305.js';
export { ghash } from '@noble/ciphers/_polyval.js';
export { aeskw, aeskwp, cbc, cmac, ecb } from '@noble/ciphers/aes.js';
export { chacha20 } from '@noble/ciphers/chacha.js';

const words = (bytes: Uint8Array): Uint32Array => new Uint32Array(Uint8Array.from(bytes).buffer);

/** The subkey that XChaCha20 makes of a key and the first 16 bytes of a nonce. */
export function hchacha20(key: Uint8Array, nonce: Uint8Array): Uint8Array {
  const state = words(key);
  hchacha(words(Buffer.from('expand 32-byte k')), state, words(nonce), state);
  return new Uint8Array(state.buffer);
}
