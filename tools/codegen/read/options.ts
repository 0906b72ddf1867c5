import type Protobuf from 'protobufjs';
import { suggestion } from '../../../components/common/near-name.js';
import { type Declaration, fail } from '../definition.js';

/** Ours are declared in protocols/trustwire/options.proto. */
const KNOWN = {
  message: [],
  enum: ['allow_alias'],
  field: [
    '(trustwire.bits)',
    '(trustwire.size)',
    '(trustwire.tag)',
    '(trustwire.trailing)',
    'json_name',
    'packed',
  ],
  service: ['(trustwire.instance)', '(trustwire.inline_control)', '(trustwire.statuses)'],
  method: ['(trustwire.opcode)', 'idempotency_level'],
};

/** The options of one declaration. */
export class Options {
  readonly #owner: Declaration;
  readonly #entries: [string, unknown][];

  constructor(object: Protobuf.ReflectionObject, kind: keyof typeof KNOWN, owner: Declaration) {
    this.#owner = owner;
    this.#entries = (object.parsedOptions ?? [])
      .flatMap((option) => Object.entries<unknown>(option))
      .map(([name, value]) => [name.replace('(.', '('), value]);
    const known = [...KNOWN[kind], 'deprecated'];
    for (const [name] of this.#entries) {
      if (known.includes(name)) continue;
      const hint = suggestion(name, known) || suggestion(`(trustwire.${name.replace(/[()]/g, '')})`, known);
      fail(owner, `${owner.name} has the unknown ${kind} option ${name}${hint}`);
    }
  }

  all(name: string): unknown[] {
    return this.#entries.filter(([key]) => key === name).map(([, value]) => value);
  }

  #one<Value>(name: string, expected: string, accepts: (value: unknown) => boolean): Value | undefined {
    const [value, ...others] = this.all(name);
    if (others.length > 0) fail(this.#owner, `${this.#owner.name} sets ${name} twice`);
    if (value !== undefined && !accepts(value))
      fail(this.#owner, `${name} of ${this.#owner.name} must be ${expected}`);
    return value as Value | undefined;
  }

  integer(name: string, min: number, max: number): number | undefined {
    const accepts = (value: unknown): boolean =>
      Number.isInteger(value) && Number(value) >= min && Number(value) <= max;
    return this.#one(name, `an integer from ${min} to ${max}`, accepts);
  }

  oneOf<Value extends string | number | boolean>(name: string, choices: readonly Value[]): Value | undefined {
    return this.#one(name, `one of ${choices.join(', ')}`, (value) => choices.includes(value as Value));
  }

  flag(name: string): boolean {
    return this.oneOf(name, [true, false]) ?? false;
  }

  text(name: string): string | undefined {
    return this.#one(name, 'a string', (value) => typeof value === 'string');
  }
}
