import type { Caller } from '../../../../protocols/runtime/protocol.js';

export class SecureStorage {
  constructor(readonly caller: Caller) {}
}
