import type { Caller } from '../../../../protocols/runtime/protocol.js';

export class BlockStorage {
  constructor(readonly caller: Caller) {}
}
