import type { Caller } from '../../../../protocols/runtime/protocol.js';

export class Log {
  constructor(readonly caller: Caller) {}
}
