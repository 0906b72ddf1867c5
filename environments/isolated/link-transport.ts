import { TrustwireError } from '../../components/common/error.js';
import type { Surroundings } from '../../components/config/assembly.js';
import type { Transport } from '../../components/rpc/transport.js';

/** A link carries the calls of many, so the first delegate of each open says who is calling. */
export function linkTransport(open: Surroundings['open']): Transport {
  const unavailable = (): Promise<never> =>
    Promise.reject(
      new TrustwireError('RPC_INVALID_VALUE', 'A link between environments only opens services.'),
    );
  return {
    open: (service, [caller, ...delegates] = []) => open(service, caller, delegates),
    list: unavailable,
    describe: unavailable,
    close: async () => undefined,
  };
}
