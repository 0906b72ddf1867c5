import type { Caller, Operation } from '../../../../protocols/runtime/protocol.js';
import { Empty } from '../../../../protocols/service/attestation/generated/index.js';
import { codeOf } from '../../../common/error.js';

const NO_OPERATION: Operation<Empty, Empty> = {
  name: 'start',
  opcode: 0xffff,
  repeatable: true,
  request: Empty,
  reply: Empty,
};

/** Has any service start, if it has not. Only a running service can answer that it lacks an operation. */
export async function waitForService(caller: Caller): Promise<void> {
  try {
    await caller.call(NO_OPERATION, {});
  } catch (error) {
    if (codeOf(error) !== 'RPC_INVALID_VALUE') throw error;
  }
}
