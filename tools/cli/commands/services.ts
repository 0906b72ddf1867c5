import type { Command } from 'commander';
import { locate } from '../../../components/rpc/locator.js';
import type { Transport } from '../../../components/rpc/transport.js';
import type { FieldDescription } from '../../../protocols/runtime/protocol.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { formatTable, JSON_OPTION, type JsonOption, printResult } from '../kit/output.js';
import { withExamples } from '../kit/usage.js';

function shapeOf(fields: readonly FieldDescription[]): string {
  const parts = fields.map(
    ({ name, type, repeated, fields: inner }) =>
      `${name}: ${inner ? shapeOf(inner) : type}${repeated ? '[]' : ''}`,
  );
  return `{${parts.join(', ')}}`;
}

async function listServices(transport: Transport, options: JsonOption): Promise<void> {
  const services = await transport.list();
  printResult(
    options,
    services,
    formatTable([
      ['NAME', 'UUID', 'PROTOCOL'],
      ...services.map(({ name, uuid, protocol }) => [name, uuid, protocol]),
    ]),
  );
}

async function listOperations(transport: Transport, service: string, options: JsonOption): Promise<void> {
  const description = await transport.describe(await locate(transport, service));
  const rows = description.operations.map(({ opcode, name, request, reply }) => [
    `0x${opcode.toString(16)}`,
    name,
    `${shapeOf(request)} -> ${shapeOf(reply)}`,
  ]);
  printResult(options, description, formatTable(rows));
}

export default (program: Command): void => {
  const command = program
    .command('services')
    .description("list a deployment's services, or one service's operations")
    .argument('[service]', 'a name, sn: name or UUID')
    .option(...JSON_OPTION)
    .action((service: string | undefined, options: ConnectionOptions & JsonOption) =>
      withSession(options, ({ transport }) =>
        service ? listOperations(transport, service, options) : listServices(transport, options),
      ),
    );
  withExamples(addConnectionOptions(command), 'services --connect unix:app.sock', 'services crypto');
};
