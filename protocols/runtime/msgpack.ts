import { createRequire } from 'node:module';
import type * as Msgpackr from 'msgpackr';
import { complete, type Conversion, type Fields } from './complete.js';
import { checkMsgpackStructure } from './msgpack-structure.js';
import type { Codec } from './protocol.js';
import { viewOf } from './values.js';

let packr: Msgpackr.Packr | undefined;

function library(): Msgpackr.Packr {
  if (packr) return packr;
  const { Packr } = createRequire(import.meta.url)('msgpackr') as typeof Msgpackr;
  return (packr = new Packr({ useRecords: false, variableMapSize: true }));
}

const SENT: Conversion = {
  read: (message, field) => message[field.property],
  key: 'name',
  borrow: true,
  // msgpackr gives every bigint nine bytes, and the specification asks for the shortest form.
  bigint: (value) => (value >= -0x80000000n && value <= 0xffffffffn ? Number(value) : value),
};
const COPIED: Conversion = { read: (map, field) => map[field.name] ?? map[field.property], key: 'property' };
const BORROWED: Conversion = { ...COPIED, borrow: true };

export function msgpackCodec<Message>(name: string, fields: Fields): Codec<Message> {
  return {
    encode: (message) => library().pack(complete(fields, message, name, SENT)),
    decode(body, borrow) {
      if (body.length === 0 && fields.length === 0) return {} as Message;
      // msgpackr adds a property to its input, so it gets a view of its own.
      const view = viewOf(body);
      checkMsgpackStructure(view, name);
      return complete(fields, library().unpack(view), name, borrow ? BORROWED : COPIED) as Message;
    },
  };
}
