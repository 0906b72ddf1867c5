// The parts of a manifest that belong to no component.
import { z } from '../../external/zod.js';
import { LOG_LEVELS } from '../common/logger.js';
import { choice, identity, inputPath, integer, list, path, uuid } from './property.js';
import { testsSchema } from './test-settings.js';

export const DEPLOYMENT = 'trustwire,deployment';
export const ENVIRONMENTS = ['in-process', 'worker', 'process'] as const;
export type EnvironmentName = (typeof ENVIRONMENTS)[number];

const section = (description: string): z.ZodType<Record<string, unknown>> =>
  z.record(z.string(), z.unknown()).meta({ title: 'nodes by name' }).default({}).describe(description);

export const clientSchema = z.strictObject({
  uuid: uuid().describe('The identity that owns its keys and objects.'),
  'rate-limit': z
    .strictObject({
      'calls-per-second': integer(1).describe('The lasting rate, over all its connections and listeners.'),
      burst: integer(1).optional().describe("Calls that may come at once; by default one second's worth."),
    })
    .optional()
    .describe('Calls past it are refused with RPC status -8. By default there is none.'),
});

export const rootSchema = z.strictObject({
  $schema: z.string().optional().describe('For editors; `trustwire schema` writes the file to point at.'),
  compatible: choice(DEPLOYMENT)
    .optional()
    .describe('Without it the file is a fragment, which can be checked but not started.'),
  description: z.string().optional().describe('For people.'),
  modules: list(inputPath())
    .default([])
    .describe('Modules of your own, whose default export is a component or a list of them.'),
  platform: z
    .unknown()
    .meta({ title: 'node' })
    .optional()
    .describe('The hardware; by default `trustwire,host`.'),
  'isolation-level': integer(1, 3)
    .default(1)
    .describe(
      'Where FF-M partitions run: 1, all in one worker thread; 2, in one sandboxed process for each root of trust; 3, each in its own.',
    ),
  clients: section('Who may call, each with a `uuid`.'),
  devices: section('Stores, counters and drivers that other nodes refer to.'),
  services: section('What clients can call.'),
  listeners: section('How clients reach the deployment.'),
  log: z
    .strictObject({
      level: choice(...LOG_LEVELS)
        .optional()
        .describe('The least level written. By default `info`, or `warn` outside `serve` with no `file`.'),
      file: path().optional().describe('A file to append to, in place of standard error.'),
    })
    .default({})
    .describe('The server log, one JSON object a line.'),
  tests: testsSchema,
});

export const serviceSchema = z.strictObject({
  environment: choice(...ENVIRONMENTS)
    .default('in-process')
    .describe('Where the service runs.'),
  clients: list(identity())
    .optional()
    .describe('Who may call it, besides the services that refer to it; by default every client.'),
  uuid: uuid().optional().describe("Serves under this UUID and the node's name, not those of its protocol."),
  'test-only': z.boolean().optional().describe('Runs only in the scratch copy that `trustwire test` starts.'),
  restart: z
    .strictObject({
      policy: choice('on-failure', 'never')
        .default('on-failure')
        .describe('Whether to restart after a panic, crash or hang.'),
      'max-restarts': integer()
        .optional()
        .describe('Gives up after this many restarts in a row; by default never.'),
      'back-off-ms': integer(0, 3_600_000)
        .default(50)
        .describe('The first wait. It doubles with each restart in a row.'),
      'max-back-off-ms': integer(0, 3_600_000).default(5000).describe('The longest wait.'),
      'hang-timeout-ms': integer(0, 86_400_000)
        .default(120_000)
        .describe('A call unanswered for this long is a hang; 0 means never.'),
    })
    .prefault({})
    .describe('Supervision.'),
});

export type RootConfig = z.output<typeof rootSchema>;
export type ServiceSettings = z.output<typeof serviceSchema>;
export type RestartPolicy = ServiceSettings['restart'];
