import type { Command } from 'commander';
import { parseJson } from '../../../components/common/json.js';
import { decodeText } from '../../../components/common/text-file.js';
import { JsonCaller } from '../../../components/rpc/json-call.js';
import { locate } from '../../../components/rpc/locator.js';
import { MAX_BODY_BYTES } from '../../../components/rpc/stream/frame.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { readInput } from '../kit/input.js';
import { printJson } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';

async function call(
  service: string,
  operation: string,
  json: string,
  options: ConnectionOptions,
): Promise<void> {
  const text = json === '-' ? decodeText(await readInput(json, 2 * MAX_BODY_BYTES), 'standard input') : json;
  const request = parseJson(text, 'request');
  await withSession(options, async ({ transport }) => {
    const caller = new JsonCaller(transport, await transport.describe(await locate(transport, service)));
    printJson(await caller.call(operation, request, options));
  });
}

export default (program: Command): void => {
  const command = program
    .command('call')
    .description('call any operation of any service, in JSON')
    .argument('<service>', 'a name, sn: name or UUID')
    .argument('<operation>', 'a name or opcode; "trustwire services SERVICE" lists them')
    .argument('[json]', 'the request, or - for standard input; bytes are hexadecimal or {"text": "…"}', '{}')
    .option('--json', 'print JSON, as it does anyway')
    .action(call);
  withExamples(addConnectionOptions(command), `call crypto generate-random '{"size": 16}'`);
};
