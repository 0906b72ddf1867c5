import { type Awaitable, isPromise } from '../../../common/awaitable.js';
import { ownCopy } from '../../../common/bytes.js';
import { randomBytes } from '../../../common/random.js';
import type { CryptoDriver, Offer } from './driver.js';
import type { Key } from './key.js';
import type { KeySpec } from './psa/key-type.js';
import { algorithmName, keyTypeName } from './psa/names.js';
import { notSupported } from './refusal.js';
import { isWeakAlgorithm, isWeakKey } from './weak.js';

export const NO_KEY: KeySpec = { type: 0, bits: 0 };

/** An implementation, and the name of the driver behind it. */
export interface Route<Implementation> {
  readonly driver: string;
  readonly run: Implementation;
}

/**
 * Checks that an algorithm and a key type suit one kind of call, and finds who serves them.
 * Undefined when nobody does.
 */
export type Planner<Implementation> = (
  router: Router,
  algorithm: number,
  key: KeySpec,
) => Promise<Route<Implementation> | undefined>;

/** Keys that are plain bytes come in thousands of sizes, and each size has its own routes. */
const MAX_ROUTES_PER_PLANNER = 2048;

type KeyCall<Result> = (key: Key, ...inputs: Uint8Array[]) => Awaitable<Result>;

async function callLater<Result>(
  route: Promise<Route<KeyCall<Result>>>,
  key: Key,
  copies: Uint8Array[],
): Promise<Result> {
  try {
    return await (await route).run(key, ...copies);
  } finally {
    copies.forEach((copy) => copy.fill(0));
  }
}

/** Chooses among the drivers, once for each kind of call, so that later calls are synchronous. */
export class Router {
  readonly #drivers: readonly CryptoDriver[];
  readonly #forbidWeak: boolean;
  readonly #routes = new Map<Planner<unknown>, Map<string, Route<unknown>>>();
  readonly random: (length: number) => Uint8Array;

  constructor(drivers: readonly CryptoDriver[], forbidWeak: boolean) {
    this.#drivers = drivers;
    this.#forbidWeak = forbidWeak;
    const source = drivers.find((driver) => 'random' in driver);
    this.random = source?.random?.bind(source) ?? randomBytes;
  }

  /** The first driver's offer. */
  async ask<Implementation>(
    question: (driver: CryptoDriver) => Offer<Implementation>,
  ): Promise<Route<Implementation> | undefined> {
    for (const driver of this.#drivers) {
      const run = await question(driver);
      if (run) return { driver: driver.name, run };
    }
    return undefined;
  }

  refuseWeak(algorithm: number, key: KeySpec): void {
    if (!this.#forbidWeak) return;
    const weak = isWeakKey(key) ? keyTypeName(key) : isWeakAlgorithm(algorithm) && algorithmName(algorithm);
    if (weak) throw notSupported(`This deployment forbids weak algorithms, and ${weak} is one.`);
  }

  route<Implementation>(
    planner: Planner<Implementation>,
    algorithm: number,
    key: KeySpec,
  ): Awaitable<Route<Implementation>> {
    const id = `${algorithm} ${key.type} ${key.bits}`;
    const known = this.#routes.get(planner)?.get(id) as Route<Implementation> | undefined;
    return known ?? this.#plan(planner, id, algorithm, { type: key.type, bits: key.bits });
  }

  /** Routes one call. Where it cannot end at once, its key stays alive, and its inputs are copied. */
  call<Result>(
    planner: Planner<KeyCall<Result>>,
    algorithm: number,
    key: Key,
    ...inputs: Uint8Array[]
  ): Awaitable<Result> {
    let result: Awaitable<Result> | undefined;
    key.retain();
    try {
      const route = this.route(planner, algorithm, key);
      result = isPromise(route) ? callLater(route, key, inputs.map(ownCopy)) : route.run(key, ...inputs);
      return isPromise(result) ? result.finally(() => key.release()) : result;
    } finally {
      if (!isPromise(result)) key.release();
    }
  }

  async #plan<Implementation>(
    planner: Planner<Implementation>,
    id: string,
    algorithm: number,
    key: KeySpec,
  ): Promise<Route<Implementation>> {
    this.refuseWeak(algorithm, key);
    const route = await planner(this, algorithm, key);
    if (!route) {
      const parts = [algorithm && algorithmName(algorithm), key.type && `keys of type ${keyTypeName(key)}`];
      throw notSupported(`No driver of this deployment serves ${parts.filter(Boolean).join(' with ')}.`);
    }
    const routes = this.#routes.get(planner) ?? new Map<string, Route<unknown>>();
    if (routes.size >= MAX_ROUTES_PER_PLANNER) routes.clear();
    this.#routes.set(planner, routes.set(id, route));
    return route;
  }
}

/** The same driver's name, on something built from its implementation. */
export function building<Base, Built>(
  route: Route<Base> | undefined,
  build: (base: Base) => Built,
): Route<Built> | undefined {
  return route && { driver: route.driver, run: build(route.run) };
}
