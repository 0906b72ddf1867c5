// Block ciphers that write to the caller's memory, which node:crypto's cannot, by the OpenSSL that is linked into Node.
import { loadNodesOpenSsl } from './native-library.js';

/** Carries on from the call before, over whole blocks. `output` is as long as `input`, and may be the same memory. */
export type CipherRun = (input: ArrayBufferView, output: ArrayBufferView) => void;

type OpenCipher = (name: string, direction: 'encrypt' | 'decrypt', key: Uint8Array) => CipherRun;

function bind(): OpenCipher {
  const node = loadNodesOpenSsl();
  const find = node.func<unknown>('void *EVP_get_cipherbyname(const char *)');
  const newContext = node.func<unknown>('void *EVP_CIPHER_CTX_new()');
  const start = node.func<number>(
    'int EVP_CipherInit_ex(void *, void *, void *, const void *, const void *, int)',
  );
  const setPadding = node.func<number>('int EVP_CIPHER_CTX_set_padding(void *, int)');
  const update = node.func<number>('int EVP_CipherUpdate(void *, void *, int *, const void *, int)');
  const clearErrors = node.func<void>('void ERR_clear_error()');
  // Freeing a context also wipes its key.
  const unused = new FinalizationRegistry(node.func<void>('void EVP_CIPHER_CTX_free(void *)'));
  const written = new Int32Array(new ArrayBuffer(4));

  function check(isDone: boolean): void {
    if (isDone) return;
    clearErrors();
    throw new Error('OpenSSL could not run a block cipher.');
  }

  return (name, direction, key) => {
    const context = newContext();
    const run: CipherRun = (input, output) => {
      check(output.byteLength === input.byteLength && input.byteLength % 16 === 0);
      check(
        update(context, output, written, input, input.byteLength) === 1 && written[0] === input.byteLength,
      );
    };
    check(Boolean(context));
    unused.register(run, context);
    const started = start(context, find(name), null, key, Buffer.alloc(16), direction === 'encrypt' ? 1 : 0);
    check(started === 1 && setPadding(context, 0) === 1);
    return run;
  };
}

let bound: OpenCipher | undefined;

/** With an IV of zeros and no padding. Throws where koffi or OpenSSL's functions are missing. */
export const openCipher: OpenCipher = (...parameters) => (bound ??= bind())(...parameters);
