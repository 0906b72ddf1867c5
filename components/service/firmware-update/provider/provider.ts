import { randomInt } from 'node:crypto';
import type { FirmwareUpdateProvider } from '../../../../protocols/service/firmware-update/generated/index.js';
import { KeyedQueue } from '../../../common/keyed-queue.js';
import type { Logger } from '../../../common/logger.js';
import type { ClientSession } from '../../../rpc/session.js';
import { isVerdict, type UpdateAgent } from '../backend/update-agent.js';
import { psaOperations } from './psa-operations.js';
import type { SessionTools } from './session-tools.js';
import { Staging } from './staging.js';
import { streamOperations } from './stream-operations.js';

export interface UpdateServiceOptions {
  /** The UUIDs of the clients that may change or read the firmware. */
  readonly updaters: readonly string[];
  readonly log: Logger;
  readonly reset: () => void;
}

/** Offers one update agent through both of its protocols. */
export class UpdateService {
  readonly #queue = new KeyedQueue<ClientSession | UpdateAgent>();
  readonly #staging: Staging;
  readonly #bootId = randomInt(2 ** 32);

  constructor(
    private readonly agent: UpdateAgent,
    private readonly options: UpdateServiceOptions,
  ) {
    this.#staging = new Staging(agent);
  }

  providerFor(session: ClientSession): FirmwareUpdateProvider {
    const { agent, options } = this;
    const { client } = session;
    const tools: SessionTools = {
      agent,
      staging: this.#staging,
      bootId: this.#bootId,
      mayUpdate: options.updaters.includes(client),
      audit: (event, fields) => options.log.audit(event, { client, ...fields }),
      look: async (task) => this.#queue.run(session, task),
      change: async (task) => this.#queue.run(session, () => this.#queue.run(agent, task)),
      auditRefusal: (verification) =>
        verification().catch((error: unknown) => {
          if (isVerdict(error)) tools.audit('firmware.image-refused', { message: error.message });
          throw error;
        }),
      reset: options.reset,
    };
    return { ...streamOperations(tools, session), ...psaOperations(tools) };
  }

  /** Resolves when the calls made so far have ended. */
  idle(): Promise<void> {
    return this.#queue.idle();
  }
}
