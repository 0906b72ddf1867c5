// A checked .proto file: what `read/` makes, and all that `write/` needs.
import { TrustwireError } from '../../components/common/error.js';
import type { FieldDescription, ServiceInstance } from '../../protocols/runtime/protocol.js';

export interface Declaration {
  readonly name: string;
  /** On one line; empty when there is none. */
  readonly comment: string;
  /** FILE:LINE */
  readonly place: string;
}

export interface Enumeration extends Declaration {
  readonly members: readonly (Declaration & { readonly value: number })[];
}

export type Element =
  | {
      readonly kind: 'integer';
      readonly signed: boolean;
      readonly bits: number;
      readonly enumeration?: Enumeration;
    }
  | { readonly kind: 'bool' | 'string' }
  | { readonly kind: 'bytes'; readonly size?: number }
  | { readonly kind: 'message'; readonly message: Message };

export interface Field extends Declaration {
  readonly property: string;
  readonly number: number;
  readonly type: FieldDescription['type'];
  readonly declared?: FieldDescription['declared'];
  readonly element: Element;
  readonly repeated: boolean;
  /** The number of elements of a fixed array. */
  readonly count?: number;
  readonly tag?: number;
  readonly trailing: boolean;
}

export interface Layout {
  readonly fixed: readonly (Field & { readonly offset: number })[];
  readonly fixedSize: number;
  readonly records: readonly (Field & { readonly tag: number })[];
  readonly trailing?: Field;
}

export interface Message extends Declaration, Layout {
  readonly fields: readonly Field[];
  /** 1 for a message that holds no other. */
  readonly depth: number;
}

export interface Method extends Declaration {
  readonly property: string;
  readonly opcode: number;
  readonly repeatable: boolean;
  readonly request: Message;
  readonly reply: Message;
}

export interface Service extends Declaration {
  readonly instances: readonly ServiceInstance[];
  readonly inlineControl: boolean;
  readonly statuses?: Enumeration;
  readonly methods: readonly Method[];
}

export interface Definition {
  /** The file's name without its folder and extension, and without characters that are unsafe in code. */
  readonly stem: string;
  readonly packageName?: string;
  readonly enumerations: readonly Enumeration[];
  /** Each comes after the messages that it holds. */
  readonly messages: readonly Message[];
  readonly services: readonly Service[];
}

export function fail({ place }: Pick<Declaration, 'place'>, problem: string): never {
  throw new TrustwireError('INVALID_ARGUMENT', `${place}: ${problem}.`);
}

/** Returns a function that gives each key to the first declaration that claims it, and refuses a second. */
export function uniqueKeys(): (key: string, claimant: Pick<Declaration, 'name' | 'place'>) => void {
  const owners = new Map<string, Pick<Declaration, 'name' | 'place'>>();
  return (key, claimant) => {
    const owner = owners.get(key);
    if (owner)
      fail(claimant, `${claimant.name} has ${key}, which ${owner.name} (${owner.place}) already has`);
    owners.set(key, claimant);
  };
}

export function valuesOf({ members }: Enumeration): Record<string, number> {
  return Object.fromEntries(members.map(({ name, value }) => [name, value]));
}

/** The bytes that an element takes in packed-C; undefined when that varies. */
export function sizeOf(element: Element): number | undefined {
  switch (element.kind) {
    case 'integer':
      return element.bits / 8;
    case 'bool':
      return 1;
    case 'bytes':
      return element.size;
    case 'string':
      return undefined;
    case 'message':
      return element.message.fixed.length === element.message.fields.length
        ? element.message.fixedSize
        : undefined;
  }
}
