import {
  BKT,
  type Copy,
  DEL,
  EQL,
  ESC,
  INS,
  isOperator,
  LENGTH_16_BITS,
  LENGTH_253_PLUS_BYTE,
  LENGTH_32_BITS,
  MOD,
  movesByInserting,
  operatorSize,
} from './format.js';

/** Writes the operators that build `target` from a list of copies. */
export class PatchWriter {
  #bytes = Buffer.allocUnsafe(4096);
  #length = 0;
  #position = 0;
  #shift = 0;

  constructor(
    private readonly target: Uint8Array,
    private readonly explicitMod: boolean,
  ) {}

  copy({ start, end, shift }: Copy): void {
    const move = shift - this.#shift;
    if (movesByInserting(start - this.#position, move)) {
      this.#data(MOD, start + move);
      this.#data(INS, start);
    } else {
      this.#data(MOD, start);
      if (move !== 0) this.#operator(move > 0 ? DEL : BKT, Math.abs(move));
    }
    this.#operator(EQL, end - start);
    this.#position = end;
    this.#shift = shift;
  }

  finish(): Buffer {
    this.#data(MOD, this.target.length);
    return Buffer.from(this.#bytes.subarray(0, this.#length));
  }

  #reserve(count: number): void {
    if (this.#length + count <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.#length + count, 2 * this.#bytes.length));
    this.#bytes.copy(larger, 0, 0, this.#length);
    this.#bytes = larger;
  }

  #data(operator: number, end: number): void {
    if (end === this.#position) return;
    this.#reserve(2 + 2 * (end - this.#position));
    const { target } = this;
    const bytes = this.#bytes;
    let length = this.#length;
    if (operator === INS || this.explicitMod) {
      bytes[length++] = ESC;
      bytes[length++] = operator;
    }
    for (let at = this.#position; at < end; at++) {
      bytes[length++] = target[at];
      // ESC stands for itself unless what follows would give it a meaning.
      if (target[at] === ESC && (at + 1 === end || target[at + 1] === ESC || isOperator(target[at + 1]))) {
        bytes[length++] = ESC;
      }
    }
    this.#length = length;
    this.#position = end;
  }

  #operator(operator: number, length: number): void {
    const size = operatorSize(length);
    this.#reserve(size);
    const bytes = this.#bytes;
    const at = this.#length;
    bytes[at] = ESC;
    bytes[at + 1] = operator;
    if (size === 3) {
      bytes[at + 2] = length - 1;
    } else if (size === 4) {
      bytes[at + 2] = LENGTH_253_PLUS_BYTE;
      bytes[at + 3] = length - 253;
    } else {
      bytes[at + 2] = size === 5 ? LENGTH_16_BITS : LENGTH_32_BITS;
      bytes.writeUIntBE(length, at + 3, size - 3);
    }
    this.#length += size;
  }
}
