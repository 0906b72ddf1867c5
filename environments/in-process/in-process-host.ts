import { Cleanups } from '../../components/common/cleanups.js';
import { endsWithin } from '../../components/common/deadline.js';
import { TrustwireError } from '../../components/common/error.js';
import type { Assembly } from '../../components/config/assembly.js';
import type { ServiceNode } from '../../components/config/manifest.js';
import type { LocalService } from '../../components/rpc/local-service.js';
import type { Channel } from '../../components/rpc/transport.js';
import type { Host } from '../environment.js';

const FAILED_STOP_MS = 1000;

/** Runs services in this thread. The other environments run one of these in theirs. */
export class InProcessHost implements Host {
  readonly ready: Promise<void>;
  readonly #services = new Map<string, LocalService>();
  readonly #cleanups = new Cleanups();

  constructor(assembly: Assembly, nodes: readonly ServiceNode[], fail: (what: string) => void) {
    const start = async (node: ServiceNode): Promise<void> => {
      const service = await assembly.startService(node, this.#cleanups, (reason) =>
        fail(`panicked: ${reason}`),
      );
      this.#services.set(node.addresses[0].uuid, service);
    };
    this.ready = Promise.all(nodes.map(start)).then(() => undefined);
  }

  open(service: string, client: string): Channel {
    const local = this.#services.get(service);
    if (!local) throw new TrustwireError('RPC_NOT_FOUND', `This environment has no service ${service}.`);
    return local.open(client);
  }

  stop(): Promise<void> {
    return this.#cleanups.run();
  }

  /** Code in our own thread cannot be ended, only asked to let go of what it holds. */
  async kill(): Promise<void> {
    this.#services.forEach((service) => service.abandonCalls());
    await endsWithin(
      FAILED_STOP_MS,
      this.stop().catch(() => undefined),
    );
  }
}
