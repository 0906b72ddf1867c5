import type { z } from '../../../../external/zod.js';
import type { Awaitable } from '../../../common/awaitable.js';
import {
  type CheckContext,
  type Component,
  type Context,
  defineComponent,
} from '../../../config/component.js';
import { SECURE_STORE, type SecureStore } from '../secure-store.js';
import { LocalStore } from './local-store.js';
import type { OpenMode, RecordStore } from './record-store.js';

export interface RecordStoreDefinition<Config> {
  readonly compatible: string;
  readonly description: string;
  readonly schema: z.ZodType<Config>;
  /** The `shared` of the stores that `open` gives. */
  readonly shared?: boolean;
  check?(config: Config, context: CheckContext): Awaitable<void>;
  open(config: Config, context: Context, mode: OpenMode): Awaitable<RecordStore>;
  /** @internal */
  wrap?(config: Config, store: SecureStore): SecureStore;
}

/** Makes a store component of a place to keep records, by adding the PSA rules, sealing and replay protection. */
export function defineRecordStore<Config>(
  definition: RecordStoreDefinition<Config>,
): Component<Config, SecureStore> {
  const { compatible, description, schema, shared = false } = definition;
  return defineComponent({
    compatible,
    description,
    schema,
    kind: SECURE_STORE,
    check(config, context) {
      const users = [...context.nodes.values()].filter(({ references }) =>
        references.some(({ path }) => path === context.node.path),
      );
      if (users.length > 1) {
        context.report(`${users[0].path} and ${users[1].path} both use this store; give each one of its own`);
      }
      return definition.check?.(config, context);
    },
    create: (config, context): SecureStore =>
      new LocalStore(
        {
          shared,
          open: async (mode) => definition.open(config, context, mode),
          wrap: (store) => definition.wrap?.(config, store) ?? store,
        },
        context,
      ),
  });
}

/** Reports another store of the same kind for which `placeOf` gives the same text. */
export function checkPlaceIsOwn<Config>(context: CheckContext, placeOf: (config: Config) => string): void {
  const { node } = context;
  const first = [...context.nodes.values()].find(
    ({ component, config }) =>
      component.compatible === node.component.compatible &&
      placeOf(config as Config) === placeOf(node.config as Config),
  );
  if (first && first.path !== node.path) {
    context.report(`${first.path} keeps its objects in the same place; give each store one of its own`);
  }
}
