import { Started } from './processes';

const SERVER = `
  const [headers, body] = [JSON.parse(process.argv[1]), Buffer.from(process.argv[2], 'base64')];
  require('http').createServer((_, response) => response.writeHead(200, headers).end(body))
    .listen(0, '127.0.0.1', function () { console.log('http://127.0.0.1:' + this.address().port) })`;

const CLIENT = `
  const [url, everyMs] = [process.argv[1], Number(process.argv[2])];
  const secureContext = require('tls').createSecureContext({ ca: require('fs').readFileSync(process.env.SSL_CERT_FILE) });
  const agent = new (require('https').Agent)({ secureContext, maxCachedSessions: 0 });
  setInterval(() => require('https').get(url, { agent }, (response) => response.resume()), everyMs)`;

/** The least that a check can cost: node:https, with a full handshake for each request. */
export function bareClient(url: string, requestsASecond: number): Started {
  return new Started(process.execPath, ['-e', CLIENT, url, `${1000 / requestsASecond}`]);
}

/** The reference: node:http, sending one answer. */
export function bareServer(headers: object = {}, body = Buffer.from('ok')): Started {
  return new Started(process.execPath, ['-e', SERVER, JSON.stringify(headers), body.toString('base64')]);
}
