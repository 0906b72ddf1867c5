import assert from 'node:assert/strict';
import type { Caller } from '../../protocols/runtime/protocol.js';
import type { Awaitable } from '../common/awaitable.js';
import { codeOf } from '../common/error.js';
import type { ErrorCode } from '../common/status.js';
import type { ListenerContext } from '../config/listener-component.js';
import type { Manifest, ServiceNode } from '../config/manifest.js';
import type { Platform } from '../platform/platform.js';

/** The code of a call that its way in cannot carry. A test that makes one is skipped there. */
export const ROUTE_LIMIT = 'ROUTE_LIMIT';

export interface TestContext {
  /** A fresh connection to the service under test. */
  readonly caller: Caller;
  /** The UUID that `caller` acts under, where the runner knows it. */
  readonly client?: string;
  /** Whether the deployment is a scratch copy. If not, a test touches only what it made and can remove. */
  readonly scratch: boolean;
  /** The same service as another client sees it. Skips the test where there is no other client. */
  otherClient(): Caller;
  /** Another service, as the same client sees it. */
  connect(service: string): Caller;
  /** Runs after the test, in reverse order, whether it passed or not. */
  cleanUp(action: () => Awaitable<unknown>): void;
  /** Ends the test as not run, because this deployment lacks what it needs. */
  skip(reason: string): never;
}

/** The behaviour of a service, written once and run over every transport, encoding and backend. */
export interface Suite {
  /** A short name to filter by, such as `crypto-hash`. */
  readonly group: string;
  /** The names of the services that it fits. It runs once for each that a deployment has. */
  readonly services: readonly string[];
  readonly tests: Readonly<Record<string, (context: TestContext) => Promise<void>>>;
}

export function defineSuite(suite: Suite): Suite {
  return suite;
}

/** A test on the secure side calls under the UUID of the test-runner service. */
export interface SecureTestContext extends TestContext {
  /** The UUID of the service under test. */
  readonly identity: string;
  /** The hardware, as the service has it. */
  readonly platform: Platform;
  /** The very instance that the service has for a property of its node. Skips the test where that is not set. */
  resolve<Instance = unknown>(property: string): Promise<Instance>;
  /** @internal */
  readonly subject: { readonly node: ServiceNode; readonly context: ListenerContext };
}

/** Runs inside the environment of a service, through the test-runner service. */
export interface SecureSuite extends Omit<Suite, 'tests'> {
  readonly secure: true;
  /** @internal Decides in place of `services`. */
  fits?(service: ServiceNode, manifest: Manifest): boolean;
  readonly tests: Readonly<Record<string, (context: SecureTestContext) => Promise<void>>>;
}

export function defineSecureSuite(suite: Omit<SecureSuite, 'secure'>): SecureSuite {
  return { ...suite, secure: true };
}

export async function assertFails(call: Promise<unknown>, code: ErrorCode): Promise<void> {
  const seen = await call.then(() => 'SUCCESS', codeOf);
  if (seen === ROUTE_LIMIT) await call;
  assert.equal(seen, code);
}
