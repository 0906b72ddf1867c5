import { TrustwireError } from '../../common/error.js';
import {
  BKT,
  DEL,
  EQL,
  ESC,
  INS,
  isOperator,
  LENGTH_16_BITS,
  LENGTH_253_PLUS_BYTE,
  LENGTH_32_BITS,
  MOD,
} from './format.js';

enum Expecting {
  Data,
  Operator,
  Length,
  LengthDigits,
}

/** Decodes a patch that arrives in pieces of any size. After each `read`, its user works off both lengths. */
export class PatchReader {
  /** Where the next copy reads. It may leave the source as long as nothing is read there. */
  sourcePosition = 0;
  /** Bytes of the patch that are decoded. */
  offset = 0;
  /** The length of the copy that the last byte completed, or 0. */
  copyLength = 0;
  /** How many bytes of data the last byte completed: itself, and before it perhaps an ESC. */
  dataLength = 0;
  #expecting = Expecting.Data;
  // MOD is implied at the start and after a length, where JojoDiff 0.8.4 and later leave it out.
  #operator = MOD;
  #length = 0;
  #lengthBase = 0;
  #digitsLeft = 0;

  read(byte: number): void {
    this.offset++;
    this.copyLength = 0;
    this.dataLength = 0;
    switch (this.#expecting) {
      case Expecting.Data:
        if (byte === ESC) this.#expecting = Expecting.Operator;
        else this.#data(1);
        return;
      case Expecting.Operator:
        this.#expecting = Expecting.Data;
        if (!isOperator(byte)) return this.#data(byte === ESC ? 1 : 2);
        this.#operator = byte;
        if (byte !== MOD && byte !== INS) this.#expecting = Expecting.Length;
        return;
      case Expecting.Length:
        return this.#beginLength(byte);
      case Expecting.LengthDigits:
        this.#length = this.#length * 256 + byte;
        if (--this.#digitsLeft === 0) this.#act(this.#lengthBase + this.#length);
    }
  }

  end(): void {
    if (this.#expecting === Expecting.Data) return;
    throw new TrustwireError(
      'DATA_INVALID',
      `The patch is cut short: it ends inside an operator, after ${this.offset} bytes.`,
    );
  }

  #data(length: number): void {
    this.dataLength = length;
    if (this.#operator === MOD) this.sourcePosition += length;
  }

  #beginLength(byte: number): void {
    if (byte < LENGTH_253_PLUS_BYTE) return this.#act(byte + 1);
    if (byte > LENGTH_32_BITS) {
      throw new TrustwireError(
        'DATA_INVALID',
        `The patch has a 64-bit length at byte ${this.offset - 1}, which janpatch does not allow; it is probably damaged.`,
      );
    }
    this.#expecting = Expecting.LengthDigits;
    this.#length = 0;
    this.#lengthBase = byte === LENGTH_253_PLUS_BYTE ? 253 : 0;
    this.#digitsLeft = byte === LENGTH_253_PLUS_BYTE ? 1 : byte === LENGTH_16_BITS ? 2 : 4;
  }

  #act(length: number): void {
    if (this.#operator === EQL) this.copyLength = length;
    else if (this.#operator === DEL) this.sourcePosition += length;
    else if (this.#operator === BKT) this.sourcePosition -= length;
    this.#operator = MOD;
    this.#expecting = Expecting.Data;
  }
}
