import type { Caller, Protocol } from '../../../protocols/runtime/protocol.js';
import type { ProviderFactory } from '../../../components/rpc/session.js';
import type { FaultRun } from '../../../components/testing/fault-scenario.js';

/** Calls a provider with no RPC stack between, which would turn every crash into a status. */
export function callerOf<Provider>(
  protocol: Protocol<unknown, Provider>,
  providerFor: ProviderFactory<Provider>,
  client: string,
): Caller {
  const provider = providerFor({ client, onClose: () => undefined });
  return {
    async call({ opcode, request, reply }, message) {
      const [[requests], [replies]] = [request.codecs, reply.codecs];
      const answer = await protocol.dispatch(provider, opcode, requests.decode(requests.encode(message)));
      return replies.decode(replies.encode(answer ?? {}));
    },
  };
}

/** Attempts each call, and takes any that succeeds for a security failure. */
export async function expectRefusals(
  run: FaultRun,
  calls: Record<string, () => Promise<unknown>>,
): Promise<void> {
  for (const [name, call] of Object.entries(calls)) {
    if ((await run.attempt(name, call)).ok) run.securityFailure(`The call to ${name} was not refused.`);
  }
}
