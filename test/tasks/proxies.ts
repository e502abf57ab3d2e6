import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect, createServer as createTcpServer } from "node:net";

export const LOGIN = { username: "user", password: "p@ss:w%rd/ü" };

// Both proxies take every name for 127.0.0.1.
function joinTo(port, client, greeting) {
  client.write(greeting);
  client.pipe(connect(port, "127.0.0.1").on("error", () => client.destroy())).pipe(client);
}

export function httpProxy(server) {
  const expected = `Basic ${Buffer.from(`${LOGIN.username}:${LOGIN.password}`).toString("base64")}`;
  server.on("request", (incoming, response) => {
    const { url, method, headers } = incoming;
    if (headers["proxy-authorization"] !== expected) return response.writeHead(407).end();
    const { port, pathname, search } = new URL(url);
    const { "proxy-authorization": _login, ...passed } = headers;
    const forwarded = { host: "127.0.0.1", port, path: pathname + search, method, headers: passed };
    const outgoing = request(forwarded, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
    incoming.pipe(outgoing.on("error", () => response.destroy()));
  });
  return server.on("connect", ({ url, headers }, client) => {
    if (headers["proxy-authorization"] !== expected) client.end("HTTP/1.1 407 Who\r\n\r\n");
    else joinTo(Number(url.split(":")[1]), client, "HTTP/1.1 200 OK\r\n\r\n");
  });
}

export const socksProxy = () =>
  createTcpServer(async (client) => {
    const next = async (answer) => {
      if (answer) client.write(Buffer.from(answer));
      return (await once(client, "data"))[0];
    };
    const first = await next();
    if (first[0] === 4) return joinTo(first.readUInt16BE(2), client, Buffer.from([0, 90, 0, 0, 0, 0, 0, 0]));
    const login = await next([5, 2]);
    if (login.subarray(3 + login[1]).toString() !== LOGIN.password) return client.end(Buffer.from([1, 1]));
    const wish = await next([1, 0]);
    joinTo(wish.readUInt16BE(wish.length - 2), client, Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
  });

/** A proxy on loopback that wants LOGIN. */
export async function startProxy(scheme: "http" | "socks5") {
  const server = scheme === "http" ? httpProxy(createServer()) : socksProxy();
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const host = `127.0.0.1:${server.address().port}`;
  return {
    host,
    sockets,
    url: (password = LOGIN.password) => `${scheme}://${LOGIN.username}:${encodeURIComponent(password)}@${host}`,
    stop() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
}
