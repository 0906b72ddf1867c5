import { types } from 'node:util';
import type { CallOptions } from '../../../../protocols/runtime/protocol.js';
import type { CryptoClient } from '../../../../protocols/service/crypto/generated/index.js';
import { type Message, PIECE, sendPieces, transformPieces } from './input.js';

type AbortCall = Extract<keyof CryptoClient, `${string}Abort`>;

/** An operation that is open in the service. Its calls take effect in the order made. `await using` aborts it. */
export abstract class MultipartOperation implements AsyncDisposable {
  #tail: Promise<unknown> = Promise.resolve();
  /** Resolves when the next call may be sent, which can be before those in flight are answered. */
  #turn = this.#tail;
  #failure?: { error: unknown };
  #hasEnded = false;
  /** @internal */
  protected abstract readonly abortCall: AbortCall;

  /** @internal */
  constructor(
    /** @internal */ protected readonly client: CryptoClient,
    /** @internal */ readonly opHandle: number,
    /** @internal */ protected readonly options?: CallOptions,
  ) {}

  /** Does nothing once the operation has ended. It cannot fail: a lost connection frees the operation too. */
  async abort(): Promise<void> {
    await this.#tail;
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    const { timeout } = this.options ?? {};
    await this.client[this.abortCall]({ opHandle: this.opHandle }, { timeout }).catch(() => undefined);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.abort();
  }

  /** @internal Finishes setting up, and leaves nothing open if that fails. */
  async orAbort(prepare: () => Promise<unknown>): Promise<this> {
    try {
      await prepare();
      return this;
    } catch (error) {
      await this.abort();
      throw error;
    }
  }

  /** @internal A step may take several calls, so each waits for the one before. */
  protected step<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#tail.then(task);
    this.#turn = this.#tail = result.catch(() => undefined);
    return result;
  }

  /** @internal Input that one call carries is pipelined. Any other takes a step. */
  protected feed<T>(message: Message, send: () => Promise<T>): Promise<T> {
    // If a source breaks off, the service cannot tell; the part sent must never pass for the whole.
    const task = (): Promise<T> =>
      send().catch((error: unknown) => {
        this.#failure ??= { error };
        throw error;
      });
    if (!types.isUint8Array(message) || message.length > PIECE) return this.step(task);
    const result = this.#turn.then(task);
    const settled = result.catch(() => undefined);
    this.#tail = this.#tail.then(() => settled);
    return result;
  }

  /** @internal */
  protected last<T>(task: () => Promise<T>): Promise<T> {
    return this.step(async () => {
      if (this.#failure) throw this.#failure.error;
      const result = await task();
      this.#hasEnded = true;
      return result;
    });
  }
}

export class HashOperation extends MultipartOperation {
  /** @internal */
  protected readonly abortCall = 'hashAbort';

  update(message: Message): Promise<void> {
    const { client, opHandle, options } = this;
    return this.feed(message, () =>
      sendPieces(message, (data) => client.hashUpdate({ opHandle, data }, options)),
    );
  }

  async finish(): Promise<Uint8Array> {
    return (await this.last(() => this.client.hashFinish({ opHandle: this.opHandle }, this.options))).hash;
  }

  /** Rejects with INVALID_SIGNATURE unless the digest is `hash`. */
  verify(hash: Uint8Array): Promise<void> {
    return this.last(() => this.client.hashVerify({ opHandle: this.opHandle, hash }, this.options));
  }

  async clone(): Promise<HashOperation> {
    const { opHandle } = await this.step(() =>
      this.client.hashClone({ opHandle: this.opHandle }, this.options),
    );
    return new HashOperation(this.client, opHandle, this.options);
  }
}

export class MacOperation extends MultipartOperation {
  /** @internal */
  protected readonly abortCall = 'macAbort';

  update(message: Message): Promise<void> {
    const { client, opHandle, options } = this;
    return this.feed(message, () =>
      sendPieces(message, (data) => client.macUpdate({ opHandle, data }, options)),
    );
  }

  /** Ends an operation that was started to sign. */
  async finish(): Promise<Uint8Array> {
    return (await this.last(() => this.client.macSignFinish({ opHandle: this.opHandle }, this.options))).mac;
  }

  /** Ends an operation that was started to verify. Rejects with INVALID_SIGNATURE. */
  verify(mac: Uint8Array): Promise<void> {
    return this.last(() => this.client.macVerifyFinish({ opHandle: this.opHandle, mac }, this.options));
  }
}

/** @internal `signMessage` and `verifyMessage` take streams, which is all that this offers. */
export class SignatureOperation extends MultipartOperation {
  protected readonly abortCall = 'signatureAbort';

  update(message: Message): Promise<void> {
    const { client, opHandle, options } = this;
    return this.feed(message, () =>
      sendPieces(message, (data) => client.signatureUpdate({ opHandle, data }, options)),
    );
  }

  async finish(): Promise<Uint8Array> {
    return (await this.last(() => this.client.signFinish({ opHandle: this.opHandle }, this.options)))
      .signature;
  }

  verify(signature: Uint8Array): Promise<void> {
    return this.last(() => this.client.verifyFinish({ opHandle: this.opHandle, signature }, this.options));
  }
}

export class CipherOperation extends MultipartOperation {
  /** @internal */
  protected readonly abortCall = 'cipherAbort';

  async generateIv(): Promise<Uint8Array> {
    return (await this.step(() => this.client.cipherGenerateIv({ opHandle: this.opHandle }, this.options)))
      .iv;
  }

  setIv(iv: Uint8Array): Promise<void> {
    return this.step(() => this.client.cipherSetIv({ opHandle: this.opHandle, iv }, this.options));
  }

  update(input: Message): Promise<Uint8Array> {
    const { client, opHandle, options } = this;
    return this.feed(input, () =>
      transformPieces(input, (data) => client.cipherUpdate({ opHandle, data }, options)),
    );
  }

  async finish(): Promise<Uint8Array> {
    return (await this.last(() => this.client.cipherFinish({ opHandle: this.opHandle }, this.options))).data;
  }
}

export class AeadOperation extends MultipartOperation {
  /** @internal */
  protected readonly abortCall = 'aeadAbort';

  /** CCM needs this, before the nonce. */
  setLengths(adLength: number, plaintextLength: number): Promise<void> {
    const request = { opHandle: this.opHandle, adLength, plaintextLength };
    return this.step(() => this.client.aeadSetLengths(request, this.options));
  }

  async generateNonce(): Promise<Uint8Array> {
    return (await this.step(() => this.client.aeadGenerateNonce({ opHandle: this.opHandle }, this.options)))
      .nonce;
  }

  setNonce(nonce: Uint8Array): Promise<void> {
    return this.step(() => this.client.aeadSetNonce({ opHandle: this.opHandle, nonce }, this.options));
  }

  updateAdditionalData(additionalData: Message): Promise<void> {
    const { client, opHandle, options } = this;
    return this.feed(additionalData, () =>
      sendPieces(additionalData, (data) => client.aeadUpdateAd({ opHandle, data }, options)),
    );
  }

  /** Decrypted bytes are not authentic until `verify` resolves. */
  update(input: Message): Promise<Uint8Array> {
    const { client, opHandle, options } = this;
    return this.feed(input, () =>
      transformPieces(input, (data) => client.aeadUpdate({ opHandle, data }, options)),
    );
  }

  /** Ends an encryption, and gives the tag. */
  async finish(): Promise<Uint8Array> {
    return (await this.last(() => this.client.aeadFinish({ opHandle: this.opHandle }, this.options))).tag;
  }

  /** Ends a decryption. Rejects with INVALID_SIGNATURE. */
  async verify(tag: Uint8Array): Promise<void> {
    await this.last(() => this.client.aeadVerify({ opHandle: this.opHandle, tag }, this.options));
  }
}

/** `await using`, which Node 20 cannot parse. */
export async function using<Operation extends MultipartOperation, T>(
  started: Promise<Operation>,
  task: (operation: Operation) => Promise<T>,
): Promise<T> {
  const operation = await started;
  return task(operation).finally(() => operation.abort());
}
