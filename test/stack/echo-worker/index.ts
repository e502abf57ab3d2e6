// Shows tests what a Worker sees behind the front, and fetches what they ask it to.
export default {
  async fetch(request, env) {
    const url = new URL(request.url);
    const seen = { url: request.url, headers: Object.fromEntries(request.headers), cf: request.cf ?? null };
    if (url.pathname === "/refuse") return Response.json({ refused: true }, { status: 413 });
    if (url.pathname === "/large") return new Response("x".repeat(20_000_000));
    if (url.pathname === "/vars") return Response.json({ greeting: env.GREETING, farewell: env.FAREWELL });
    if (url.pathname === "/socket") {
      const [client, server] = Object.values(new WebSocketPair());
      server.accept();
      server.addEventListener("message", ({ data }) => server.send(JSON.stringify({ ...seen, data })));
      return new Response(null, { status: 101, webSocket: client });
    }
    if (url.pathname === "/fetch") {
      try {
        const answer = await fetch(url.searchParams.get("url"), { method: "POST", body: "sent", redirect: "manual" });
        const refused = answer.headers.get("x-foxgate-refused");
        return Response.json({ status: answer.status, refused, text: await answer.text() });
      } catch (error) {
        return Response.json({ thrown: error.message });
      }
    }
    return Response.json({ ...seen, bytes: (await request.arrayBuffer()).byteLength });
  },
};
