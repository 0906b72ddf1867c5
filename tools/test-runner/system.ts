import type { ServiceListing, Transport } from '../../components/rpc/transport.js';
import type { Encoding } from '../../protocols/runtime/protocol.js';
import type { Selection } from './selection.js';

/** One way in, as one client. */
export interface Route {
  readonly name: string;
  readonly client?: string;
  /** The only ones that it carries; by default all. */
  readonly encodings?: readonly Encoding[];
  readonly connect: () => Promise<Transport>;
}

export interface Subject extends ServiceListing {
  /** A client that may call it too, and is not that of `route`. */
  otherThan(route: Route): Route | undefined;
  readonly excuse?: (error: unknown) => string | undefined;
  /** The test-runner service that runs its secure suites. */
  readonly runner?: { readonly uuid: string; readonly route: Route };
}

/** A running deployment under test. */
export interface System {
  readonly scratch: boolean;
  readonly selection: Selection;
  readonly routes: readonly Route[];
  /** In the order to test them. */
  readonly subjects: readonly Subject[];
  readonly notes: readonly string[];
  /** The groups of the secure suites that fit it, whether or not they are wanted. */
  readonly secureGroups: readonly string[];
  /** The errors that the server has logged since the last call. */
  takeErrors(): string[];
  stop(): Promise<void>;
}

export async function through<T>(route: Route, use: (transport: Transport) => Promise<T>): Promise<T> {
  const transport = await route.connect();
  return use(transport).finally(() => transport.close());
}
