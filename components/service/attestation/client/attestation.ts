import type { Caller } from '../../../../protocols/runtime/protocol.js';

export class Attestation {
  constructor(readonly caller: Caller) {}
}
