import type { Caller } from '../../../../protocols/runtime/protocol.js';

export class Crypto {
  constructor(readonly caller: Caller) {}
}
