// Authenticated encryption, in as many pieces as the caller likes.
import type { AeadOperation } from '../backend.js';
import type { AeadParameters, AeadStream, StartAead } from '../driver.js';
import type { Key } from '../key.js';
import { ALG, declaredLength, isAead, ivLength, withLength } from '../psa/algorithm.js';
import * as refusal from '../refusal.js';
import { building, type Planner } from '../router.js';
import { AEAD_RULES, type AeadRules } from './aead-routes.js';
import { checkCipherKey } from './cipher-routes.js';

interface Setup {
  readonly rules: AeadRules;
  readonly start: StartAead;
  readonly encrypt: boolean;
  readonly tagLength: number;
  readonly needsLengths: boolean;
  readonly randomNonce: () => Uint8Array;
}

const MAX_DECLARED_LENGTH = 0xffffffff;

class Aead implements AeadOperation {
  readonly tagLength: number;
  readonly #setup: Setup;
  #key?: Key;
  #nonce?: Uint8Array;
  #lengths?: AeadParameters['lengths'];
  /** Started by the first data, so that the lengths and the nonce may come in either order. */
  #stream?: AeadStream;
  #additionalBytes = 0;
  #textBytes = 0;
  #textLimit = Infinity;
  #isInText = false;

  constructor(setup: Setup, key: Key) {
    this.tagLength = setup.tagLength;
    this.#setup = setup;
    this.#key = key.retain();
  }

  setLengths(additional: number, text: number): void {
    if (this.#lengths || this.#stream) throw refusal.badState('Set the lengths once, before any data.');
    if (Math.max(additional, text) > MAX_DECLARED_LENGTH)
      throw refusal.notSupported('A declared length is below 4 GiB.');
    this.#checkTextLimit(text);
    this.#lengths = { additional, text };
  }

  generateNonce(): Uint8Array {
    if (!this.#setup.encrypt)
      throw refusal.badState('A decryption needs the nonce of the encryption, not a new one.');
    const nonce = this.#setup.randomNonce();
    // CCM trades nonce bytes for length bytes, so a long message gets a shorter nonce.
    let length = nonce.length;
    while ((this.#lengths?.text ?? 0) > this.#setup.rules.textLimit(length)) length--;
    this.setNonce(nonce.subarray(0, length));
    return nonce.subarray(0, length);
  }

  setNonce(nonce: Uint8Array): void {
    if (this.#nonce) throw refusal.badState('The nonce is set already.');
    this.#setup.rules.checkNonce(nonce.length);
    this.#textLimit = this.#setup.rules.textLimit(nonce.length);
    this.#checkTextLimit(this.#lengths?.text ?? 0);
    this.#nonce = Buffer.from(nonce);
  }

  updateAdditional(data: Uint8Array): void {
    if (this.#isInText) throw refusal.badState('Additional data must come before the text.');
    const stream = this.#started();
    this.#additionalBytes += data.length;
    if (this.#lengths && this.#additionalBytes > this.#lengths.additional) throw this.#wrongLengths();
    if (data.length > 0) stream.updateAdditional(data);
  }

  update(data: Uint8Array): Uint8Array {
    const stream = this.#started();
    const lengths = this.#lengths;
    this.#isInText = true;
    this.#textBytes += data.length;
    if (lengths && (this.#additionalBytes < lengths.additional || this.#textBytes > lengths.text)) {
      throw this.#wrongLengths();
    }
    this.#checkTextLimit(this.#textBytes);
    return stream.update(data);
  }

  finish(): Uint8Array {
    if (!this.#setup.encrypt) throw refusal.badState('A decryption ends with verify, not finish.');
    const tag = this.#complete().finish();
    this.abort();
    return tag;
  }

  verify(tag: Uint8Array): void {
    if (this.#setup.encrypt) throw refusal.badState('An encryption ends with finish, not verify.');
    const stream = this.#complete();
    const isAuthentic = tag.length === this.tagLength && stream.verify(tag);
    this.abort();
    if (!isAuthentic) throw refusal.mismatch('authentication tag');
  }

  abort(): void {
    this.#stream?.free?.();
    this.#key?.release();
    this.#stream = this.#key = undefined;
  }

  #started(): AeadStream {
    if (this.#stream) return this.#stream;
    const { start, encrypt, tagLength, needsLengths } = this.#setup;
    if (!this.#key) throw refusal.badState('The operation is over.');
    if (!this.#nonce) throw refusal.badState('Set or generate the nonce first.');
    if (needsLengths && !this.#lengths) throw refusal.badState('CCM needs the lengths before any data.');
    return (this.#stream = start(this.#key, {
      encrypt,
      nonce: this.#nonce,
      tagLength,
      lengths: this.#lengths,
    }));
  }

  #complete(): AeadStream {
    const stream = this.#started();
    const lengths = this.#lengths;
    if (lengths && (this.#additionalBytes < lengths.additional || this.#textBytes < lengths.text)) {
      throw this.#wrongLengths();
    }
    return stream;
  }

  #checkTextLimit(length: number): void {
    if (length <= this.#textLimit) return;
    throw refusal.invalidArgument(
      `With a nonce of this length, a message has at most ${this.#textLimit} bytes.`,
    );
  }

  #wrongLengths(): Error {
    const { additional, text } = this.#lengths ?? {};
    return refusal.invalidArgument(
      `The data is not as declared: ${additional} additional bytes, then ${text} of text.`,
    );
  }
}

function planAead(encrypt: boolean): Planner<(key: Key) => AeadOperation> {
  return async (router, algorithm, spec) => {
    refusal.checkCategory(algorithm, isAead, 'an AEAD algorithm');
    const base = withLength(algorithm, 16);
    const rules = AEAD_RULES.get(base);
    if (!rules) throw refusal.unknownAlgorithm(algorithm);
    if (!rules.suitsKey(spec.type)) throw refusal.unsupportedKey(spec, algorithm);
    checkCipherKey(spec, algorithm);
    const tagLength = declaredLength(algorithm);
    if (!rules.tagLengths.includes(tagLength)) {
      throw refusal.invalidArgument(
        `This algorithm has tags of ${rules.tagLengths.join(', ')} bytes, not ${tagLength}.`,
      );
    }
    const route =
      (await router.ask((driver) => driver.aead?.(base, spec))) ??
      (await rules.compose?.(router, base, spec));
    const randomNonce = (): Uint8Array => router.random(ivLength(base, spec.type));
    return building(route, (start) => {
      const setup = { rules, start, encrypt, tagLength, needsLengths: base === ALG.CCM, randomNonce };
      return (key: Key) => new Aead(setup, key);
    });
  };
}

export const AEAD_PLANNERS = { encrypt: planAead(true), decrypt: planAead(false) };
