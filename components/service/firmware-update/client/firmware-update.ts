import type { Caller } from '../../../../protocols/runtime/protocol.js';

export class FirmwareUpdate {
  constructor(readonly caller: Caller) {}
}
