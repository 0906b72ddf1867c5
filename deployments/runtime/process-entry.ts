import { linkToParentProcess } from '../../environments/process/child-process.js';
import { server } from './bundled-server.js';

server.runGuest(linkToParentProcess(), server.builtInComponents);
