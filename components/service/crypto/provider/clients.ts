import { TrustwireError } from '../../../common/error.js';
import { Keyring, type KeyringSetup } from '../key-store/keyring.js';
import { CostlyWork } from './costly-work.js';

/** An amount that all the connections of one client share. */
export class Allowance {
  #used = 0;

  constructor(
    private readonly limit: number,
    private readonly noun: string,
    private readonly remedy: string,
  ) {}

  take(amount: number): void {
    if (this.#used + amount > this.limit) {
      const message = `The limit of ${this.limit} ${this.noun} for one client is reached; ${this.remedy}.`;
      throw new TrustwireError('INSUFFICIENT_MEMORY', message);
    }
    this.#used += amount;
  }

  giveBack(amount: number): void {
    this.#used -= amount;
  }
}

export interface Client {
  readonly keys: Keyring;
  readonly costlyWork: CostlyWork;
  readonly operations: Allowance;
  /** For messages that must be whole before they can be signed. */
  readonly messageBytes: Allowance;
}

export interface ClientLimits {
  readonly maxKeys: number;
  readonly maxOperations: number;
  readonly maxMessageBytes: number;
}

/** The clients that are connected, or have keys in memory. */
export class Clients {
  readonly #known = new Map<string, Client & { visitors: number }>();

  constructor(private readonly setup: KeyringSetup & ClientLimits) {}

  /** Call `leave` once for each `enter`. */
  enter(uuid: string): Client {
    const { maxOperations, maxMessageBytes } = this.setup;
    const client = this.#known.get(uuid) ?? {
      keys: new Keyring(uuid, this.setup),
      costlyWork: new CostlyWork(),
      operations: new Allowance(maxOperations, 'open operations', 'finish or abort some'),
      messageBytes: new Allowance(maxMessageBytes, 'bytes of EdDSA messages', 'use ed25519ph or ed448ph'),
      visitors: 0,
    };
    client.visitors++;
    this.#known.set(uuid, client);
    return client;
  }

  leave(uuid: string): void {
    const client = this.#known.get(uuid);
    if (!client || --client.visitors > 0 || !client.keys.holdsNothing) return;
    client.keys.wipe();
    this.#known.delete(uuid);
  }

  /** How many keys each client has, for those that have any. */
  async census(): Promise<Map<string, number>> {
    const counts = (await this.setup.directory?.census()) ?? new Map<string, number>();
    for (const [uuid, { keys }] of this.#known) {
      if (keys.volatileCount > 0) counts.set(uuid, (counts.get(uuid) ?? 0) + keys.volatileCount);
    }
    return counts;
  }

  wipe(): void {
    this.#known.forEach(({ keys }) => keys.wipe());
  }
}
